"""Where each method comes from: who published it or, if it is ours, what we changed.

A paper is credited only with what it proposes. The short forms, such as "Wald, 1940", are the keys
of ``_text.references.REFERENCES``.
"""

from dataclasses import dataclass, replace

from .._text.references import cited_in

ESTIMATORS = {
    "anova": "analysis of variance",
    "srivastava": "Srivastava's estimator",
    "ml": "maximum likelihood",
    "reml": "restricted maximum likelihood",
    "fleiss-cuzick": "the Fleiss–Cuzick estimator",
    "pearson": "Pearson's pairwise estimator",
    "direct": "the direct estimator",
    "rank": "the rank estimator",
}
#: The tests of one ICC whose method is not already their name in words.
TESTS = {
    "wald": "Wald",
    "fixed": "fixed-raters",
    "mls": "modified large-sample",
    "profile": "likelihood-ratio",
}
COMPARISONS = {
    "lrt": "likelihood-ratio",
    "plug-in-lrt": "plug-in likelihood-ratio",
    "fmax": "F-max",
    "simes": "Simes",
    "wald": "Wald",
    "robust": "robust",
    "paired": "paired jackknife",
}
# The work that describes a one-way estimator, by the estimator or else by the kind of outcome.
_ESTIMATOR_WORKS = {
    "srivastava": "Srivastava, 1984",
    "direct": "Choi, 1987",
    "rank": "Tu et al., 2023",
    "continuous": "Searle et al., 1992",
    "binary": "Ridout et al., 1999",
    "categorical": "Landis & Koch, 1977",
}


def estimator_work(estimator: str, kind: str) -> str:
    return _ESTIMATOR_WORKS.get(estimator, _ESTIMATOR_WORKS[kind])


@dataclass(frozen=True)
class Source:
    """The origin of one interval.

    Attributes
    ----------
    name : str
        The interval's name in words, such as "exact F".
    basis : str
        The published method that it is, or that it builds on.
    work : str
        The short form of the work that published ``basis``.
    change : str
        What the interval does differently, as a clause. It is empty for a published method.
    page : str
        The page of ``docs/specification`` that gives the changed method in formulas.
    """

    name: str
    basis: str
    work: str
    change: str = ""
    page: str = ""

    @property
    def published(self) -> bool:
        return not self.change

    @property
    def phrase(self) -> str:
        """The end of the sentence "The confidence interval is ...", with its citation."""
        basis = f"{self.basis} ({self.work})"
        if self.published:
            return basis
        return (
            f"iccpy's own {self.name} interval. It starts from {basis}, but {self.change}. "
            f"iccpy's documentation specifies it in full (docs/specification/{self.page}.md)"
        )

    @property
    def reference(self) -> str:
        """The full citation; for a method of ours, what it is and where it is specified."""
        return " ".join(cited_in(self.work)) if self.published else f"This is {self.phrase}."

    def changed(self, change: str, page: str, name: str | None = None) -> "Source":
        """This method with a further change of ours."""
        both = f"{self.change}, and {change}" if self.change else change
        return replace(self, name=name or self.name, change=both, page=page)


_RESAMPLING = "Efron & Tibshirani, 1993"
_JACKKNIFE = Source("jackknife", "the jackknife of whole clusters", _RESAMPLING)
_PROFILE = Source(
    "profile-likelihood", "the profile-likelihood interval", "Venzon & Moolgavkar, 1988"
)
_WALD = "the Wald interval, the estimate ± z standard errors"

_ONE_WAY = {
    "exact": Source("exact F", "the exact F interval for normal data", "Wald, 1940"),
    "f": Source("F", "the F interval with the average cluster size n0", "Searle et al., 1992"),
    "chi2": Source("chi-squared", "the chi-squared interval", "Bhandary & Fujiwara, 2009"),
    "pivot": Source("generalised-pivot", "the generalised-pivot interval", "Saha & Sen, 2015"),
    "bootstrap": Source("bootstrap", "the percentile bootstrap of whole clusters", _RESAMPLING),
    "jackknife": replace(_JACKKNIFE, basis=f"{_JACKKNIFE.basis}, on Fisher's z scale"),
    "profile": _PROFILE,
    "score": Source("score", "the score interval for a proportion", "Wilson, 1927").changed(
        "applies its idea to the ICC, with the ANOVA estimator's variance at each candidate value",
        "one-way",
    ),
    "robust": _JACKKNIFE.changed(
        "uses Fisher's z scale, a guard against too small a variance, and a t quantile whose "
        "degrees of freedom allow for heavy tails",
        "one-way",
        "robust",
    ),
}
PAIRED_DIFFERENCE = _JACKKNIFE.changed(
    "leaves each subject out of both groups at once, on Fisher's z scale", "one-way", "paired"
)
# The work that gives the variance in the Wald interval, by estimator or else by kind of outcome.
_WALD_VARIANCES = {
    "srivastava": "Bhandary & Fujiwara, 2009",
    "ml": "Searle et al., 1992",
    "reml": "Searle et al., 1992",
    "rank": _RESAMPLING,
    "continuous": "Smith, 1957",
    "binary": "Zou & Donner, 2004",
    "categorical": "Landis & Koch, 1977",
}


def one_way(method: str, kind: str, estimator: str, n_groups: int) -> Source:
    """The source of a one-way interval. ``kind`` is continuous for an ordinal outcome."""
    if method == "wald":
        work = _WALD_VARIANCES.get(estimator, _WALD_VARIANCES[kind])
        if (kind, estimator) == ("binary", "ml"):
            work = "Saha & Sen, 2015"
        return Source("Wald", f"{_WALD} from the jackknife" if estimator == "rank" else _WALD, work)
    source = _ONE_WAY[method]
    if method == "profile" and kind == "binary":
        return replace(source, work="Saha, 2012" if n_groups == 1 else "Saha & Sen, 2015")
    if method in ("exact", "f", "chi2") and n_groups > 1:
        return source.changed("combines the groups' statistics into one", "one-way")
    if method == "robust" and estimator == "rank":
        return source.changed("corrects the centre for the rank estimator's bias", "one-way")
    if method == "robust" and kind != "continuous":
        return source.changed("widens the result to include a score interval", "one-way")
    return source


_RATERS_F = Source("F", "the F interval", "McGraw & Wong, 1996")
_MLS = Source(
    "modified large-sample", "the modified large-sample interval", "Cappelleri & Ting, 2003"
)
# Cappelleri and Ting treat only the agreement ICC. Any other ratio of variances rests on the
# general bounds for a linear combination of mean squares.
_MLS_BOUNDS = replace(_MLS, basis="the modified large-sample bounds", work="Ting et al., 1990")
_WIDENING = (
    "widens the limits when the jackknife gives a larger variance than normal theory, or uses "
    "Poisson limits when very few subjects have any disagreement"
)


_OF_SEM = {
    "f": Source("chi-squared", "the chi-squared interval", "Satterthwaite, 1941"),
    "mls": replace(_MLS, work="Graybill & Wang, 1980"),
}


def raters(method: str, quantity: str, estimator: str) -> Source:
    """The source of an interval in a rater study, for a form of the ICC, "intra-rater" or "sem"."""
    if quantity == "sem":
        source = _OF_SEM["f" if method == "f" else "mls"]
    elif method == "f" or (quantity in ("one-way", "consistency") and estimator == "anova"):
        source = _RATERS_F  # it is exact here, and the modified large-sample interval equals it
    else:
        source = _MLS if quantity == "agreement" else _MLS_BOUNDS
    if estimator == "reml":
        source = source.changed("takes its mean squares from the REML fit", "raters")
    if method == "robust":
        return source.changed(_WIDENING, "raters", "robust")
    if method == "fixed":
        return source.changed(
            f"treats the raters as fixed, and {_WIDENING}", "raters", "fixed-raters"
        )
    return source


_PROFILE_T = _PROFILE.changed("uses a t quantile in place of the normal one", "levels", "profile-t")
LEVELS = {
    "profile": _PROFILE,
    "profile-t": _PROFILE_T,
    "robust": _PROFILE_T.changed(
        "widens the result to include a jackknife interval", "levels", "robust"
    ),
}

PROPORTIONS = Source("t", "the t interval with approximate df", "Satterthwaite, 1941").changed(
    "multiplies each group's variance by its design effect", "one-way"
)
