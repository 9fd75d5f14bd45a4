"""Whether the groups in a user's table share one ICC."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..._maths import equality_tests, intervals
from ..._maths.papers.common_icc import OneWayFit
from ..._maths.robust import distribution_free
from ..._maths.robust.paired import PairedJackknife
from ..._tables.study import Study, prepare
from ..._text.description import Description
from ..._text.display import Displayed, frame_table
from ..._text.errors import DataError, check_choice, check_probability, listing
from ..._text.notes import Note, caution, info
from ..._text.numbers import percent
from ..answers import ConfidenceInterval
from ..citations import PAIRED_DIFFERENCE
from ..guard import calculation
from . import diagnostics, inference, options, pairing
from .notes import left_out

_NEED_EQUAL_VARIANCES = ("plug-in-lrt", "fmax", "simes")
PAIRED_METHODS = ("auto", "robust", "paired")  # all name the one paired test
_UNEQUAL = 0.05  # the p-value below which the total variances are said to differ
_FEW_SUBJECTS = 10  # the fewest at which the level of the paired test has been measured
_FEW_CLUSTERS = 20  # in a group, for a large-sample test to hold its level


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Displayed):
    """What :func:`compare` returns.

    Attributes
    ----------
    statistic, pvalue : float
        For ``"simes"``, the statistic is the F ratio with the smallest tail probability.
    method, kind : str
    n_dropped : int
        Rows dropped for a missing value.
    notes : tuple of Note
    table : DataFrame
        For ``"simes"``, each F ratio with its degrees of freedom and tail probability. Otherwise
        each group's ANOVA estimate and size.
    """

    __module__ = "iccpy"
    statistic: float
    pvalue: float
    method: str
    kind: str
    n_dropped: int
    notes: tuple[Note, ...]
    table: pd.DataFrame
    _fit: OneWayFit = field()
    _paired: PairedJackknife | None = None

    @property
    def paired(self) -> bool:
        """Whether the groups were taken to share their subjects."""
        return self._paired is not None

    @property
    @calculation
    def difference(self) -> float | None:
        """The first group's ANOVA estimate less the second's; None for more than two groups."""
        first, second, *more = (float(group.estimate[0]) for group in self._fit.by_group)
        return None if more else first - second

    @calculation
    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """An interval for ``difference``, in a paired comparison of two groups.

        It leaves out 0 just when the test rejects at the level 1 − ``confidence_level``.
        """
        check_probability("confidence_level", confidence_level)
        if self._paired is None or self.difference is None:
            raise ValueError(
                "The difference has an interval only in a paired comparison of two groups. Pass "
                "paired=True and the rows of two groups; or see each group's own interval with icc."
            )
        low, high = self._paired.difference_limits(1 - confidence_level)
        limits = low[0], high[0]
        return ConfidenceInterval._of(limits, "paired", confidence_level, [], PAIRED_DIFFERENCE)

    @calculation
    def critical_value(self, alpha: float = 0.05) -> float:
        """The value that the statistic must exceed, for a test that has a fixed one."""
        check_probability("alpha", alpha)
        if self._paired is not None:
            return float(special.fdtri(len(self._fit.groups) - 1, self._paired.df[0], 1 - alpha))
        if self.method == "robust":
            df = self._fit.once(distribution_free.equality)[1][0]
            return float(special.fdtri(len(self._fit.groups) - 1, df, 1 - alpha))
        if self.method == "fmax":
            top, bottom = equality_tests.ordered_pairs(self._fit)
            return float(special.fdtri(top, bottom, 1 - alpha / len(top)).max())
        if self.method == "simes" or (self.method, self.kind) == ("lrt", "continuous"):
            raise ValueError(
                f"{self.method} has no fixed critical value: compare pvalue with alpha."
            )
        return float(special.chdtri(len(self._fit.groups) - 1, alpha))

    def to_frame(self) -> pd.DataFrame:
        """The statistic and the p-value, as a row labelled with the method.

        A paired comparison of two groups adds the ``difference``, and its 95% ``low`` and ``high``.
        """
        row = {"statistic": self.statistic, "pvalue": self.pvalue}
        return pd.DataFrame(row | self._difference_record(0.95), [self.method])

    def _difference_record(self, confidence_level: float) -> dict[str, float]:
        """The difference and its limits, if it has any."""
        if not self.paired or self.difference is None:
            return {}
        return {
            "difference": self.difference,
            **self.confidence_interval(confidence_level)._asdict(),
        }

    def _difference_in_words(self, level: float, number: Callable[[float], str]) -> list[str]:
        """A sentence on the difference, if it has an interval."""
        if not (record := self._difference_record(level)):
            return []
        (first, second), (difference, low, high) = self.table.index, map(number, record.values())
        return [
            f"The ICC of '{first}' less that of '{second}' is {difference} ({percent(level)} "
            f"interval {low} to {high})."
        ]

    def _description(self) -> Description:
        headline = (
            f"Test of equal ICCs for a {self.kind} outcome ({self.method}): statistic "
            f"{self.statistic:.4f}, p = {self.pvalue:.3g}"
        )
        return Description(
            headline,
            summary=tuple(self._difference_in_words(0.95, "{:z.4f}".format)),
            tables=[frame_table("groups", self.table)],
            notes=self.notes,
        )


def _table(fit: OneWayFit, labels: list[Any], method: str) -> pd.DataFrame:
    if method == "simes":
        names = [f"{x} / the rest" for x in labels] + [f"the rest / {x}" for x in labels]
        f, top, bottom, tails = (x[:, 0] for x in equality_tests.simes_terms(fit))
        columns = {"F": f, "df1": top.astype(int), "df2": bottom.astype(int), "pvalue": tails}
        return pd.DataFrame(columns, names)
    rows = [
        (group_fit.estimate[0], x.n_clusters, int(x.sizes.sum()))
        for group_fit, x in zip(fit.by_group, fit.groups, strict=True)
    ]
    return pd.DataFrame(rows, labels, ["estimate", "n_clusters", "n_observations"])


def _caveats(
    fit: OneWayFit, method: str, statistic: float, n_resamples: int | None
) -> Iterator[Note]:
    if method in _NEED_EQUAL_VARIANCES:
        totals, pvalue = equality_tests.total_variances(fit)
        if pvalue[0] < _UNEQUAL:
            yield (
                caution(
                    "unequal-variances",
                    "The groups' total variances seem to differ. The largest is "
                    f"{totals.max() / totals.min():.3g} times the smallest (p = {pvalue[0]:.2g}), "
                    "so this test may reject for that reason alone. Use the default test, lrt.",
                )
            )
        yield (
            info(
                "method-caveat",
                "This test assumes equal total variances in all groups, and mistakes a difference "
                "in variance for one in the ICC. The default test, lrt, does not.",
            )
        )
    if method == "plug-in-lrt" and statistic < 0:
        yield info(
            "negative-statistic",
            "The statistic is negative because its estimates do not maximise the likelihood.",
        )
    if method == "lrt" and fit.kind == "continuous":
        draws = intervals.resamples(method, n_resamples)
        yield (
            info(
                "method-caveat",
                f"The p-value is from {draws:,} data sets simulated under the normal model, so it "
                f"cannot be less than {1 / (draws + 1):.2g}. Skewed or long-tailed cluster means "
                "make it too small.",
            )
        )
    elif method in ("lrt", "wald") and min(x.n_clusters for x in fit.groups) < _FEW_CLUSTERS:
        yield info(
            "few-clusters",
            f"A group has fewer than {_FEW_CLUSTERS} clusters, so this large-sample p-value is "
            "only a guide.",
        )


def _against_model(fit: OneWayFit, method: str, pvalue: float) -> Iterator[Note]:
    """A model's test is doubted if the data contradict that model, and it makes a difference."""
    if method not in ("lrt", "wald") or equality_tests.recommended(fit)[0] != "robust":
        return
    robust = fit.once(distribution_free.equality)[2][0]
    if inference.pvalues_differ(pvalue, robust) and (reason := diagnostics.contradiction(fit)):
        model = "normal data" if fit.kind == "continuous" else "a model for the counts"
        yield caution(
            "model-doubted",
            f"The {method} test assumes {model}, but {reason}. The robust test, which allows for "
            f"that, gives p = {robust:.2g}: ask for method 'auto'.",
        )


@calculation
def compare(
    data: Any,
    outcome: Any = None,
    cluster: Any = None,
    *,
    group: Any,
    size: Any = None,
    counts: Any = None,
    kind: str | None = None,
    method: str | None = None,
    n_resamples: int | None = None,
    rng: Any = None,
    paired: bool = False,
) -> Comparison:
    """Test whether two or more groups share one ICC.

    Parameters
    ----------
    data, outcome, cluster, group, size, counts, kind
        As for :func:`icc`.
    method : str, optional
        Use ``"auto"``. It is ``"robust"``, which assumes independent clusters and no distribution,
        unless the groups have fewer than five clusters; the answer's ``method`` names the choice.
        ``"lrt"``, the default for continuous and binary outcomes, is a likelihood-ratio test that
        gives each group its own mean and variance. ``"wald"``, the default for a categorical one,
        compares the ANOVA estimates under a model. ``"plug-in-lrt"``, ``"fmax"`` and ``"simes"``
        are the tests of Bhandary and Fujiwara (2014) for a continuous outcome; they assume that
        the groups have equal total variances.
    n_resamples : int, optional
        The size of the parametric bootstrap that calibrates ``"lrt"`` for a continuous outcome;
        1,999 by default.
    rng : int or numpy.random.Generator, optional
        Its seed; a fixed one by default.
    paired : bool
        True if the groups were measured on the same subjects, such as an old and a new device. A
        cluster label then names one subject in every group, and a subject may be missing from some.
        The test is a jackknife that leaves each subject out of all the groups at once, and assumes
        no distribution. For two groups the result also has an interval for the difference.

    Returns
    -------
    Comparison

    Examples
    --------
    The two arms of this trial show no sign of having different ICCs.

    >>> import iccpy
    >>> classes = iccpy.load_dataset("solar_protection")
    >>> round(iccpy.compare(classes, "affected", size="size", group="arm", method="auto").pvalue, 2)
    0.79

    Seventeen people blew twice into each of two peak-flow meters. Is one meter more reliable?

    >>> flows = iccpy.load_dataset("peak_flow")
    >>> meters = iccpy.compare(flows, "flow", "person", group="meter", paired=True)
    >>> round(meters.difference, 3), round(meters.pvalue, 2)
    (0.015, 0.63)
    >>> meters.confidence_interval()
    95% paired interval: -0.0513 to 0.2989
    """
    if group is None:
        raise DataError("Name the group column, whose groups are to be compared.")
    pairing.check_paired(paired)
    study = prepare(data, outcome, cluster, size, counts, group, kind)
    if len(study.groups) < 2:
        raise DataError(
            f"Column '{group}' holds only one group, '{study.groups[0].label}'; a comparison needs "
            "two or more. Check the group column."
        )
    everything = OneWayFit(study.summaries)
    if len(labels := [each.label for each in _usable(study, everything)]) < 2:
        has = f"only {listing(labels)} has" if labels else "none has"
        cause = f"A comparison needs two groups that have an ICC, and in '{group}' {has} one."
        raise DataError(" ".join([cause, *left_out(study, everything)]))
    return compare_groups(study, method, n_resamples, rng, paired)


def _usable(study: Study, fit: OneWayFit) -> list[Any]:
    return [group for group, usable in zip(study.groups, fit.usable[:, 0], strict=True) if usable]


def _compare_paired(groups: list[Any], n_dropped: int, notes: tuple[Note, ...]) -> Comparison:
    fit, labels = OneWayFit([group.summary for group in groups]), [group.label for group in groups]
    jackknife = PairedJackknife.of(fit, pairing.subjects(groups))
    statistic, pvalue = (float(value[0]) for value in jackknife.test())
    at_end = [x for x, z in zip(labels, jackknife.z[0], strict=True) if not np.isfinite(z)]
    if at_end:
        raise DataError(
            f"The paired test is undefined, because the ICC of group {listing(at_end)} is at the "
            "end of its range, as when the outcome does not vary within clusters. Check the "
            "outcome's column, or leave that group out."
        )
    if np.isnan(pvalue):
        raise DataError(
            "The paired test is undefined. It needs at least as many subjects as groups, an ICC in "
            "each group without any one subject, and groups that are not copies of each other."
        )
    if (fewest := min(group.summary.n_clusters for group in groups)) < _FEW_SUBJECTS:
        text = f"A group has only {fewest} subjects, so the paired test is only a rough guide."
        notes += (info("few-clusters", text),)
    table = _table(fit, labels, "paired")
    return Comparison(
        statistic, pvalue, "paired", fit.kind, n_dropped, notes, table, fit, jackknife
    )


@calculation
def compare_groups(
    study: Study, method: str | None, n_resamples: int | None, rng: Any, paired: bool = False
) -> Comparison:
    """Compare those groups of a study that have an ICC. There must be two or more."""
    everything = OneWayFit(study.summaries)
    groups, skipped = _usable(study, everything), left_out(study, everything)
    labels = [group.label for group in groups]
    read = (*pairing.study_notes(study, paired), *skipped)
    if paired:
        check_choice("method", method or "auto", PAIRED_METHODS, " for a paired comparison")
        return _compare_paired(groups, study.n_dropped, read)
    summaries = [x.summary for x in groups]
    if method == "plug-in-lrt" and everything.kind == "continuous":  # it merges the groups
        shifts = [x.offset - groups[0].offset for x in groups]
        summaries = [replace(x, means=x.means + s) for x, s in zip(summaries, shifts, strict=True)]
    fit = OneWayFit(summaries)
    method = method or equality_tests.COMPARISONS[fit.kind][0]
    method = str(equality_tests.recommended(fit)[0]) if method == "auto" else method
    statistic, pvalue = (float(x[0]) for x in options.equality_test(fit, method, rng, n_resamples))
    table = _table(fit, labels, method)
    rigid = [
        x for x, group_fit in zip(labels, fit.by_group, strict=True) if group_fit.estimate[0] >= 1
    ]
    if rigid and (not np.isfinite(statistic) or (fit.kind == "continuous" and method != "wald")):
        raise DataError(
            f"The outcome does not vary within the clusters of group {listing(rigid)}, so the "
            f"{method} test is undefined. Check the outcome's column, or leave that group out."
        )
    if np.isnan(pvalue) and method == "robust":
        raise DataError(
            "The robust test is undefined: some group has no ICC once one of its clusters is left "
            "out, or has an estimate at the end of its range. Use method 'auto'."
        )
    if np.isnan(pvalue):
        raise DataError(
            "The plug-in likelihood ratio is undefined: an estimate is below the least ICC that "
            "the largest cluster allows. Use the default test, lrt."
            if method == "plug-in-lrt"
            else f"The fit behind the {method} test did not converge. Try another method."
        )
    caveats = _caveats(fit, method, statistic, n_resamples)
    notes = (*read, *_against_model(fit, method, pvalue), *caveats)
    return Comparison(statistic, pvalue, method, fit.kind, study.n_dropped, notes, table, fit)
