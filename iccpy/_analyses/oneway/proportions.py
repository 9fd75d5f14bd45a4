"""The difference of two proportions, with a standard error that allows for the clusters."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..._maths.papers.proportions import Mean, difference, mean_score, scores
from ..._maths.summaries import Array, Events
from ..._tables.study import Study, prepare
from ..._text.description import Description
from ..._text.display import Displayed, frame_table
from ..._text.errors import DataError, check_probability, listing, suggest
from ..._text.notes import Note, caution, info
from .. import citations
from ..answers import ConfidenceInterval
from ..guard import calculation

_FEW_MEMBERS = 10  # the usual least count for the normal approximation to a proportion
_FEW_DEGREES = 5  # below this the t quantile is over 2.5, and the test has little power


@dataclass(frozen=True, repr=False, eq=False)
class ProportionComparison(Displayed):
    """What :func:`compare_proportions` returns.

    Attributes
    ----------
    estimate, standard_error : float
        The first row's proportion less the second's, and its standard error.
    statistic, df, pvalue : float
        Their ratio, the degrees of freedom of its t distribution, and the two-sided p-value.
    n_dropped : int
        Rows dropped for a missing value.
    notes : tuple of Note
    table : DataFrame
        A row for each group or level: its ``count`` and ``proportion``, the ``icc`` and
        ``design_effect`` that were used, ``n_clusters`` and ``n_observations``. Two levels of one
        group share the ICC and the design effect of their difference.
    """

    __module__ = "iccpy"
    estimate: float
    standard_error: float
    statistic: float
    df: float
    pvalue: float
    n_dropped: int
    notes: tuple[Note, ...]
    table: pd.DataFrame
    _subject: str

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """The t interval for the difference, within -1 and 1."""
        check_probability("confidence_level", confidence_level)
        margin = special.stdtrit(self.df, (1 + confidence_level) / 2) * self.standard_error
        low, high = self.estimate - margin, self.estimate + margin
        cut = info(
            "cut-limit",
            "The interval was cut, since a difference of proportions lies from -1 to 1.",
        )
        notes = [cut] if low < -1 or high > 1 else []
        limits = max(low, -1), min(high, 1)
        return ConfidenceInterval._of(limits, "t", confidence_level, notes, citations.PROPORTIONS)

    def to_frame(self, confidence_level: float = 0.95) -> pd.DataFrame:
        """The difference, its interval and its test, as one row."""
        low, high = self.confidence_interval(confidence_level)
        rest = {x: getattr(self, x) for x in ("standard_error", "statistic", "df", "pvalue")}
        row = {"estimate": self.estimate, "low": low, "high": high, **rest}
        return pd.DataFrame(row, ["difference"])

    def _description(self) -> Description:
        interval = self.confidence_interval()
        title = (
            f"{self._subject}: {self.estimate:z.4f} (95% interval {interval.low:z.4f} to "
            f"{interval.high:z.4f}); t({self.df:.1f}) = {self.statistic:z.4f}, "
            f"p = {self.pvalue:.3g}"
        )
        tables = [frame_table("proportions", self.table)]
        return Description(title, tables=tables, notes=self.notes + interval.notes)


def _place(study: Study, argument: str, label: Any) -> int:
    """Where a level stands among the study's. The text "1" finds the level 1."""
    for levels, wanted in ((study.levels, label), ([str(x) for x in study.levels], str(label))):
        if np.ndim(label) == 0 and wanted in levels:
            return levels.index(wanted)
    raise DataError(
        f"{argument} must be one of the outcome's levels that occur, {listing(study.levels)}; "
        f"got {label!r}.{suggest(label, study.levels)}"
    )


def _members_at(summary: Any, place: int) -> Array:
    if isinstance(summary, Events):
        return summary.events[0] if place else summary.sizes[0] - summary.events[0]
    return summary.counts[0, place]


def _check(study: Study, group: Any, level: Any) -> None:
    summary = study.groups[0].summary
    if summary.kind == "continuous":
        raise DataError(
            "The outcome was read as continuous, so it has no proportions. If its numbers are "
            "codes, set kind to 'categorical'; if they count events, name the size column."
        )
    if len(study.levels) < 2:
        raise DataError(f"Every member is at level {listing(study.levels)}. Check the outcome.")
    if level is None and summary.kind != "binary":
        raise DataError(f"Name the level to be compared: one of {listing(study.levels)}.")
    if study.grouped and len(study.groups) != 2:
        raise DataError(
            f"Two groups are needed, and '{group}' has {len(study.groups)}: "
            f"{listing(x.label for x in study.groups)}. Pass the rows of exactly two."
        )
    for x in study.groups:
        if x.summary.n_clusters < 2:
            raise DataError(
                f"{f'Group {listing([x.label])}' if study.grouped else 'The table'} has only one "
                "cluster, so the variation between clusters is unknown. At least two are needed."
            )


def _caveats(table: pd.DataFrame, study: Study, means: list[Mean], df: float) -> Iterator[Note]:
    for x, mean in zip(study.groups, means, strict=True):
        if mean.icc == 0:
            where = f" in group '{x.label}'" if study.grouped else ""
            yield info(
                "negative-estimate",
                f"The ICC{where} is not positive or is undefined, and was taken as 0.",
            )
    if study.grouped and study.groups[0].clusters.isin(study.groups[1].clusters).any():
        yield (
            caution(
                "shared-clusters",
                "If the same clusters serve both groups, this test ignores the pairing and can "
                "miss a real difference. Compare the groups within clusters instead.",
            )
        )
    rarer = np.minimum(table["count"], table["n_observations"] - table["count"])
    if (rarer / table["design_effect"]).min() < _FEW_MEMBERS:
        yield (
            caution(
                "rare-outcome",
                "After the design effect, a count or its remainder is worth fewer than "
                f"{_FEW_MEMBERS} independent members, so the p-value and the interval are only a "
                "guide.",
            )
        )
    if df < _FEW_DEGREES:
        yield info(
            "few-clusters",
            f"The clusters are so few or so unequal as to give only {df:.1f} degrees of freedom.",
        )


@calculation
def compare_proportions(
    data: Any,
    outcome: Any = None,
    cluster: Any = None,
    *,
    group: Any = None,
    size: Any = None,
    counts: Any = None,
    kind: str | None = None,
    level: Any = None,
    versus: Any = None,
) -> ProportionComparison:
    """Compare two proportions from clustered data, allowing for the design effect.

    With ``group``, compare one level's proportion in two independent groups: the first in sorted
    order less the second. With ``versus``, compare two levels of one group.

    Parameters
    ----------
    data, outcome, cluster, group, size, counts, kind
        As for :func:`icc`. The outcome must be binary or categorical.
    level : optional
        The level whose proportion is compared. For a binary outcome it is the event by default.
    versus : optional
        In place of ``group``, the level whose proportion is subtracted.

    Returns
    -------
    ProportionComparison

    Raises
    ------
    DataError
        If the data give no standard error, or are not what the arguments say.

    Notes
    -----
    Each member scores 1 at ``level``, -1 at ``versus`` and otherwise 0. A group's mean score has
    variance Dσ²/N, where D = 1 + (Σn²/N − 1)·ICC, and both σ² and the ICC are the score's own
    ANOVA estimates; a negative ICC is taken as 0. The statistic is referred to Student's t, with
    Satterthwaite's degrees of freedom. With equal sizes and positive ICCs this is the t test on
    the clusters' proportions (Welch's, for two groups).

    Choi and Landis (section 5) use the overall ICC, the mean cluster size and the normal
    distribution instead, which rejects too often when clusters are few or unequal.

    Examples
    --------
    The arms of this trial differ by 20 percentage points, which is not quite beyond chance.

    >>> import iccpy
    >>> classes = iccpy.load_dataset("solar_protection")
    >>> result = iccpy.compare_proportions(classes, "affected", size="size", group="arm")
    >>> round(result.estimate, 3), round(result.pvalue, 2)
    (0.196, 0.07)

    Two levels of one group:

    >>> wards = {"worse": [1, 0, 4, 2], "same": [3, 2, 2, 4], "better": [8, 9, 3, 6]}
    >>> result = iccpy.compare_proportions(wards, counts=[*wards], level="better", versus="worse")
    >>> round(result.estimate, 3)
    0.432
    """
    if (group is None) == (versus is None):
        raise ValueError(
            "Give either group, to compare one level in two groups, or versus, to compare two "
            "levels in one group. For two levels in one of several groups, pass its rows alone."
        )
    study = prepare(data, outcome, cluster, size, counts, group, kind)
    _check(study, group, level)
    first = 1 if level is None else _place(study, "level", level)
    summaries = study.summaries
    if versus is None:
        labels = [x.label for x in study.groups]
        members = [_members_at(x, first) for x in summaries]
        means = [mean_score(scores(x.sizes[0], y)) for x, y in zip(summaries, members, strict=True)]
        subject = f"Proportion '{study.levels[first]}', in '{labels[0]}' less in '{labels[1]}'"
    else:
        places = first, _place(study, "versus", versus)
        labels = [study.levels[place] for place in places]
        if places[0] == places[1]:
            raise ValueError(f"level and versus are both '{labels[0]}'. Name two different levels.")
        members = [_members_at(summaries[0], place) for place in places]
        means = [mean_score(scores(summaries[0].sizes[0], *members))]
        subject = f"Proportion '{labels[0]}' less proportion '{labels[1]}'"

    estimate, error, df = (float(x) for x in difference(means))
    if not error > 0:
        raise DataError(
            "The members compared do not vary within any group, so the difference has no "
            "standard error. Check the outcome's column and the levels named."
        )
    rows = [
        (int(y.sum()), y.sum() / x.sizes.sum(), float(mean.icc), float(mean.design_effect))
        + (x.n_clusters, int(x.sizes.sum()))
        for y, x, mean in zip(members, summaries * 2, means * 2, strict=False)
    ]
    names = ["count", "proportion", "icc", "design_effect", "n_clusters", "n_observations"]
    table = pd.DataFrame(rows, labels, names)
    notes = (*study.notes, *_caveats(table, study, means, df))
    statistic = estimate / error
    pvalue = float(2 * special.stdtr(df, -abs(statistic)))
    return ProportionComparison(
        estimate, error, statistic, df, pvalue, study.n_dropped, notes, table, subject
    )
