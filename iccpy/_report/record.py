"""A methods paragraph with its references, and the record of how the report was made."""

from importlib import metadata

from .._errors import plural
from .._version import __version__
from .analysis import Analysis, versions
from .markup import Content, Html, code, facts, join, p, tag
from .wording import COMPARISONS, ESTIMATORS, INTERVALS, named, number, percent, pvalue, span

_JMASM = "Journal of Modern Applied Statistical Methods"
REFERENCES = {
    "Bhandary & Fujiwara, 2009": "Bhandary, M., & Fujiwara, K. (2009). Confidence interval "
    f"estimation for intraclass correlation coefficient under unequal family sizes. {_JMASM}, "
    "8(2), Article 16.",
    "Bhandary & Fujiwara, 2014": "Bhandary, M., & Fujiwara, K. (2014). An alternative test for the "
    "equality of intraclass correlation coefficients under unequal family sizes for several "
    f"populations. {_JMASM}, 13(1), Article 4.",
    "Choi, 1987": "Choi, J. W. (1987). A direct estimation of intracluster correlation. "
    "Proceedings of the American Statistical Association, Survey Research Methods, 1047–1051.",
    "Landis & Koch, 1977": "Landis, J. R., & Koch, G. G. (1977). A one-way components of variance "
    "model for categorical data. Biometrics, 33, 671–679.",
    "Ridout et al., 1999": "Ridout, M. S., Demétrio, C. G. B., & Firth, D. (1999). Estimating "
    "intraclass correlation for binary data. Biometrics, 55, 137–148.",
    "Saha, 2012": "Saha, K. K. (2012). Profile likelihood-based confidence intervals of the "
    "intraclass correlation for binary outcome data sampled from clusters. Statistics in "
    "Medicine, 31, 3982–4002.",
    "Saha & Sen, 2015": "Saha, K., & Sen, D. (2015). Analysis of intraclass correlation "
    "coefficients for correlated binomial data from several treatment groups. Proceedings of the "
    "Joint Statistical Meetings.",
    "Searle et al., 1992": "Searle, S. R., Casella, G., & McCulloch, C. E. (1992). Variance "
    "Components. New York: Wiley.",
    "Shrout & Fleiss, 1979": "Shrout, P. E., & Fleiss, J. L. (1979). Intraclass correlations: Uses "
    "in assessing rater reliability. Psychological Bulletin, 86(2), 420–428.",
    "Srivastava, 1984": "Srivastava, M. S. (1984). Estimation of interclass correlations in "
    "familial data. Biometrika, 71, 177–185.",
    "Wald, 1940": "Wald, A. (1940). A note on the analysis of variance with unequal class "
    "frequencies. Annals of Mathematical Statistics, 11(1), 96–100.",
    "Zou & Donner, 2004": "Zou, G., & Donner, A. (2004). Confidence interval estimation of the "
    "intraclass correlation coefficient for binary outcome data. Biometrics, 60, 807–811.",
}
_FOR_ESTIMATOR = {
    "continuous": "Searle et al., 1992",
    "binary": "Ridout et al., 1999",
    "categorical": "Landis & Koch, 1977",
    "srivastava": "Srivastava, 1984",
    "direct": "Choi, 1987",
}
_HOW = {
    "exact": "inverts the F distribution of the weighted cluster means, and is exact for normal "
    "data at any cluster sizes (Wald, 1940)",
    "f": "is the F interval with the average cluster size n0 (Searle et al., 1992)",
    "chi2": "is the chi-squared interval (Bhandary & Fujiwara, 2009)",
    "pivot": "is the generalised-pivot interval (Saha & Sen, 2015)",
    "score": "is a score-type interval, which takes the ANOVA estimator's variance at each "
    "candidate value of the ICC",
    "jackknife": "is from the jackknife, leaving out one cluster at a time, on Fisher's z scale",
    "bootstrap": "is the percentile interval from a bootstrap of whole clusters",
    "wald": "is the Wald interval, from the estimator's large-sample variance",
}


def _how(study: Analysis) -> str:
    fit, method = study.fit, study.interval.method
    if method == "exact" and len(study.groups) > 1:
        return "combines the groups' exact F pivots for normal data (Wald, 1940)"
    how = _HOW.get(method, f"is the {named(INTERVALS, method)} interval")
    if fit.kind == "binary" and method == "profile":
        return f"{how} (Saha, 2012)"
    if fit.kind == "binary" and method == "wald" and fit.method in ("fleiss-cuzick", "pearson"):
        return f"{how} (Zou & Donner, 2004)"
    return how


def paragraph(study: Analysis) -> str:
    fit, level = study.fit, percent(study.interval.confidence_level)
    model = " under a beta-binomial model" if (fit.kind, fit.method) == ("binary", "ml") else ""
    source = _FOR_ESTIMATOR.get(fit.method, _FOR_ESTIMATOR[fit.kind])
    scale = "" if fit.kind == "continuous" else f", a {fit.kind} outcome, on the proportion scale"
    dropped = plural(fit.n_dropped, "row")
    sentences = [
        f"We estimated the one-way intraclass correlation, ICC(1,1) (Shrout & Fleiss, 1979), of "
        f"{study.outcome}{scale}, from {fit.n_observations:,} observations in "
        f"{fit.n_clusters:,} clusters"
        + (f", after leaving out {dropped} with missing values." if fit.n_dropped else "."),
        f"We used {named(ESTIMATORS, fit.method)}{model} ({source}).",
    ]
    if by := study.settings.by:
        where = f"{study.column(by)} was {study.settings.by_value}"
        sentences.insert(1, f"Only rows in which {where} were used.")
    if lost := fit.n_clusters - sum(x["n_clusters"] for x in study.groups) if study.groups else 0:
        sentences.append(
            f"Groups with no ICC of their own ({plural(lost, 'cluster')}) had no part."
        )
    pooled = len(study.groups) > 1
    if pooled:
        rule = "by one likelihood" if fit.method in ("ml", "reml") else "with design-based weights"
        rule = "with inverse-variance weights (Saha & Sen, 2015)" if fit.pooling else rule
        own = "mean and variance" if fit.kind == "continuous" else "proportions"
        sentences.append(
            f"The {len(study.groups)} groups kept their own {own}, and were pooled {rule}."
        )
    sentences += [
        f"The confidence interval {_how(study)}.",
        f"The {'common ' * pooled}ICC was {number(fit.estimate)} ({level} CI "
        f"{span(*study.interval)}), and the design effect {fit.design_effect:,.2f}.",
    ]
    if test := study.comparison:
        detail = "" if test.method in ("lrt", "wald") else " (Bhandary & Fujiwara, 2014)"
        if (test.method, fit.kind) == ("lrt", "continuous"):
            detail = ", calibrated by a parametric bootstrap,"
        sentences.append(
            f"The {named(COMPARISONS, test.method)} test of equal ICCs{detail} gave "
            f"{pvalue(test.pvalue)}."
        )
    version = f" {__version__}" if study.settings.file else ""
    return " ".join([*sentences, f"We used the Python package iccpy{version}."])


def methods(study: Analysis) -> Html:
    text = paragraph(study)
    cited = [tag("li", entry) for key, entry in REFERENCES.items() if f"({key})" in text]
    return join(tag("blockquote", p(text)), tag("ul", *cited, class_="references"))


def provenance(study: Analysis) -> Html:
    s = study.settings
    chosen = s.chosen() | {"kind": study.fit.kind, "interval": study.interval.method}
    if study.comparison:
        chosen["comparison"] = study.comparison.method
    parameters: list[Content] = []
    for name, value in chosen.items():
        if name not in ("file", "seed", "title"):
            shown = ", ".join(value) if isinstance(value, list) else value
            parameters.append(tag("li", code(f"{name}: {shown}")))
    # The example is stored with the project, and must read the same on every machine.
    software = "Listed in a report on your own file"
    if s.file:
        used = versions() | {"matplotlib": metadata.version("matplotlib")}
        software = ", ".join(f"{name} {version}" for name, version in used.items())
    return facts(
        [
            ("File", study.source.name),
            ("Its SHA-256", code(study.source.sha256 or "not available")),
            ("Parameters", tag("ul", *parameters, class_="parameters")),
            ("Random seed", str(s.seed)),
            ("Versions", software),
        ]
    )
