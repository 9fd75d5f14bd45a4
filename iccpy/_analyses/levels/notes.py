"""What stops a multilevel fit, and what its user should be told of one."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

from ..._maths.mixed import nested_intervals
from ..._maths.mixed.nested import Nested, shares
from ..._maths.summaries import Array
from ..._tables.multilevel import Rows
from ..._text.errors import DataError, listing, plural
from ..._text.notes import Note, caution, info
from ..._text.numbers import number
from ..shared_notes import constant_within, dominant_unit, not_converged

RIGID = 1e-10  # the share of the outcome's squares below which none is taken to be left
FEW_EVENTS, FEW_UNITS = 10, 5  # below these the estimate alone says almost nothing
# The bias of the latent ICC gets a caution if the adjustment moves the estimate this far, or if
# the clusters' coefficients are over this share of the clusters.
_MATERIAL_BIAS, _MANY_COEFFICIENTS = 0.02, 0.2
_RECURRING = 0.05  # the share of units with a recurring label that is more than a few typos
# Labels share an effect if its p-value is below this, and its variance is this share of the error.
_SHARED_PVALUE, _SHARED_SIZE = 0.001, 0.1

_CROSSED = "use rater_icc, or give one of them as a covariate"


def refuse(rows: Rows, cause: str) -> DataError:
    return DataError(" ".join([cause, *(x for x in rows.notes if x.topic == "dropped-rows")]))


def check_levels(rows: Rows) -> None:
    """Every level needs some unit that holds two or more of the next."""
    outer, inner = rows.levels[0], rows.levels[-1]
    if len(outer.codes) < 2:
        remedy = "Leave that level out" if len(rows.levels) > 1 else "Check the labels' column"
        raise refuse(rows, f"There is only one '{outer.name}', and an ICC needs two. {remedy}.")
    for above, below in pairwise(rows.levels):
        if len(above.codes) == len(below.codes):
            remedy = "Leave one of them out."
            if len(np.unique(below.codes)) < len(below.codes):
                remedy = f"List the outermost level first: [{below.name!r}, {above.name!r}]."
            raise refuse(
                rows,
                f"Each '{above.name}' holds just one '{below.name}', so their variances cannot be "
                f"told apart. {remedy}",
            )
    if rows.tree.members[-1].max() < 2:
        remedy = "Leave that level out." if len(rows.levels) > 1 else "Is it a row's identifier?"
        if len(np.unique(inner.codes)) < len(inner.codes):
            remedy += f" If it is crossed with '{rows.levels[-2].name}', not nested, {_CROSSED}."
        raise refuse(
            rows,
            f"Each '{inner.name}' has just one member, so its variance cannot be told from the "
            f"members'. {remedy}",
        )
    spread = np.ptp(rows.values)
    if spread <= 4 * np.spacing(abs(rows.values[0])):
        raise refuse(
            rows,
            f"The outcome '{rows.outcome}' is constant, as when there are no events or only "
            "events, so there is no variation to analyse. Check its column.",
        )
    if not 1e-70 < spread < 1e70:
        raise DataError(f"The outcome varies on a scale of {spread:.0e}. Give it in other units.")


def check_covariates(rows: Rows, design: Nested, owners: Array, df: Array) -> None:
    """``owners`` holds the place in ``rows.covariates`` of each column but the first and last."""
    if df.min() < 1:
        level = int(np.argmax(df < 1))
        inside = np.diag(sum(design.strata[level + 1 :], np.zeros_like(design.within)))
        constant = (inside <= RIGID * np.diag(sum(design.strata)))[1:-1]
        blamed = dict.fromkeys(owners[constant] if constant.any() else owners)
        what = "between members"
        if level < len(rows.levels):
            spent = rows.levels[level]
            what = f"between the {len(spent.codes):,} units of '{spent.name}'"
        raise refuse(
            rows,
            f"Adjusting for {listing(rows.covariates[i].name for i in blamed)} uses up every "
            f"difference {what}, so no variance can be estimated there. Use fewer covariates, or "
            "leave that level out.",
        )
    if design.unexplained()[0] < RIGID:
        raise refuse(
            rows,
            f"The covariates ({listing(x.name for x in rows.covariates)}) fix '{rows.outcome}' "
            "exactly, and leave no variance. Leave out the one that is made from the outcome.",
        )


def collinear(names: list[str]) -> Note:
    return info(
        "collinear",
        f"Left out {listing(names)}, because the other covariates determine it. That does not "
        "change the ICC.",
    )


def about_fit(rows: Rows, fit: Any, rigid: bool) -> Iterator[Note]:
    if rigid:
        adjusted = ", beyond what the covariates explain" * bool(rows.covariates)
        yield constant_within("no-variation-within", f"any '{rows.levels[-1].name}'{adjusted}")
    elif not fit.converged:
        yield not_converged("convergence", "Try fewer covariates or levels.")
    for level, ratio in zip(rows.levels, fit.ratios, strict=True):
        if ratio == 0:
            yield info(
                "boundary",
                f"The variance of '{level.name}' is estimated as 0: its units differ no more than "
                "chance would make them. The true variance may be larger, so quote the interval.",
            )


def few_units(rows: Rows) -> Note:
    outer = rows.levels[0]
    text = (
        f"With only {len(outer.codes)} units of '{outer.name}' the interval assumes normal "
        "effects, and so few units cannot confirm that."
    )
    if len(outer.codes) >= FEW_UNITS:
        return info("few-clusters", text)
    remedy = "Quote the interval, and not the estimate alone."
    if len(rows.levels) > 1:
        remedy = "If these units are all that matter, give them as a covariate, not as a level."
    return caution("few-clusters", f"{text} {remedy}")


def about_events(rows: Rows) -> Iterator[Note]:
    events = rows.tree.total(rows.values)
    rarer = min(events, rows.tree.members[-1] - events, key=np.sum)
    if rarer.sum() < FEW_EVENTS:
        yield caution(
            "few-events",
            f"The rarer outcome is seen in only {plural(rarer.sum(), 'member')}, in "
            f"{plural(np.count_nonzero(rarer), 'cluster')}. That says almost nothing of the ICC on "
            "either scale: quote the interval, and take a planning value from a larger study.",
        )


def _unit(rows: Rows, depth: int, place: int) -> str:
    """A unit's label, and those of the units that hold it."""
    level = rows.levels[depth]
    named = f"{level.name} '{level.labels[level.codes[place]]}'"
    if not depth:
        return named
    above = int(np.searchsorted(rows.tree.starts[depth - 1], place, "right")) - 1
    return f"{named} of {_unit(rows, depth - 1, above)}"


def about_influence(rows: Rows, residuals: Array, ratios: Array, df: Array) -> Iterator[Note]:
    """One unit that holds most of a sum of squares, as a typo or an outlier does."""
    tree, depth = rows.tree, len(rows.levels) - 1
    design = Nested.of(tree, [residuals])
    within = tree.total((residuals - design.means[-1].take(tree.codes)) ** 2)
    parts = [(depth, "within", within, tree.members[-1] - 1, df[-1])]
    for j, squares in zip(range(depth, -1, -1), design.squares(ratios), strict=True):
        if ratios[j] > 0:
            parts.append((j, "among", squares, np.ones_like(squares), df[j]))
    for j, where, squares, unit_df, total_df in parts:
        dominant = dominant_unit(squares, unit_df, total_df)
        if dominant and unit_df[dominant.place] < total_df / 4:  # not merely the largest unit
            i, share = dominant
            yield caution(
                "influential-cluster",
                f"{share:.0%} of the variation {where} the units of '{rows.levels[j].name}' comes "
                f"from {_unit(rows, j, i)} alone, so the ICC depends on it. Check its values; if "
                "they are right, give the ICC with it and without it.",
            )
            return


def about_latent(rows: Rows, fit: Any, separating: list[str]) -> Iterator[Note]:
    yield info(
        "scale",
        "The latent-scale ICC is that of a logistic model, whose members have a variance of π²/3. "
        "A design effect or a sample-size formula needs the ICC on the proportion scale instead.",
    )
    if separating:
        yield caution(
            "separation",
            f"The outcome is fully predicted for some members by {listing(separating)}, so the "
            "logistic coefficients are infinite (separation), and the ICC describes only the other "
            "members. Merge the rare levels, or leave that covariate out.",
        )
    elif columns := fit.n_cluster_covariates:
        adjusted = nested_intervals.adjusted_estimate(fit, len(rows.levels) - 1)
        estimate = shares(fit.ratios)[-1]
        many = columns + 1 > _MANY_COEFFICIENTS * fit.n_clusters
        yield (caution if many or adjusted - estimate > _MATERIAL_BIAS else info)(
            "latent-bias",
            "Maximum likelihood underestimates the ICC when covariates describe whole clusters: "
            f"here {plural(columns, 'such column')} for {fit.n_clusters:,} clusters. With Cox and "
            f"Reid's adjustment the estimate is {number(adjusted)} in place of {number(estimate)}. "
            "The default interval allows for this, so quote it with the estimate.",
        )
    if not fit.accurate and fit.converged:
        yield caution(
            "quadrature",
            "More quadrature points would still change the ICC in its later decimals, "
            "as happens when most clusters are all alike within. Round it to two.",
        )


def about_labels(rows: Rows, residuals: Array) -> Iterator[Note]:
    """Labels that recur from unit to unit: counters that restart, or a crossed factor?"""
    tree = rows.tree
    sums = [tree.total(residuals)]
    for starts in reversed(tree.starts):
        sums.insert(0, np.add.reduceat(sums[0], starts))
    for j, (above, level) in enumerate(pairwise(rows.levels)):
        uses = np.bincount(level.codes)
        if uses.max() < 2:
            continue
        sizes, children = tree.members[j + 1], tree.children[j]
        read = f"The labels in '{level.name}' were read within each '{above.name}'"
        means = sums[j + 1] / sizes - (sums[j] / tree.members[j]).repeat(children)
        compared = (children > 1).repeat(children)
        if _share_an_effect(level.codes[compared], means[compared], (children > 1).sum()):
            why = f"units with the same label are alike from one '{above.name}' to another"
        elif (
            np.count_nonzero(uses) > 2 * children.max()
            and (uses[level.codes] > 1).mean() > _RECURRING
        ):
            why = f"they do not restart, and {np.count_nonzero(uses > 1):,} of them recur"
        else:
            yield info("labels-within", f"{read}, making {len(sizes):,} units.")
            continue
        yield caution(
            "nesting",
            f"{read}, but {why}. So the two may be crossed, not nested, and these ICCs do not "
            f"allow for that. If a label means the same throughout, {_CROSSED}. If '{level.name}' "
            "is the outer level, list it first.",
        )


def _share_an_effect(labels: Array, means: Array, n_parents: int) -> bool:
    """An F test of the labels, on units' means about their parents'; and not a trifling effect."""
    uses = np.bincount(labels)
    n_labels = np.count_nonzero(uses)
    df, error_df = n_labels - 1, len(means) - n_parents - n_labels + 1
    if min(df, error_df) < 1:
        return False
    explained = np.bincount(labels, means) ** 2 @ (1 / np.maximum(uses, 1))
    ratio = explained / df / max((means @ means - explained) / error_df, 1e-300)
    return bool(
        special.fdtrc(df, error_df, ratio) < _SHARED_PVALUE
        and ratio > 1 + _SHARED_SIZE * len(means) / n_labels
    )
