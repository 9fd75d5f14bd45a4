"""The works that results cite, each under the short form in which a sentence cites it."""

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
    "Cappelleri & Ting, 2003": "Cappelleri, J. C., & Ting, N. (2003). A modified large-sample "
    "approach to approximate interval estimation for a particular intraclass correlation "
    "coefficient. Statistics in Medicine, 22, 1861–1877. doi:10.1002/sim.1402",
    "Efron & Tibshirani, 1993": "Efron, B., & Tibshirani, R. J. (1993). An Introduction to the "
    "Bootstrap. New York: Chapman & Hall.",
    "Graybill & Wang, 1980": "Graybill, F. A., & Wang, C.-M. (1980). Confidence intervals on "
    "nonnegative linear combinations of variances. Journal of the American Statistical "
    "Association, 75, 869–873.",
    "Koo & Li, 2016": "Koo, T. K., & Li, M. Y. (2016). A guideline of selecting and reporting "
    "intraclass correlation coefficients for reliability research. Journal of Chiropractic "
    "Medicine, 15(2), 155–163.",
    "McGraw & Wong, 1996": "McGraw, K. O., & Wong, S. P. (1996). Forming inferences about some "
    "intraclass correlation coefficients. Psychological Methods, 1(1), 30–46.",
    "Satterthwaite, 1941": "Satterthwaite, F. E. (1941). Synthesis of variance. Psychometrika, 6, "
    "309–316.",
    "Smith, 1957": "Smith, C. A. B. (1957). On the estimation of intraclass correlation. Annals of "
    "Human Genetics, 21, 363–373.",
    "Ting et al., 1990": "Ting, N., Burdick, R. K., Graybill, F. A., Jeyaratnam, S., & Lu, T.-F. "
    "C. (1990). Confidence intervals on linear combinations of variance components that are "
    "unrestricted in sign. Journal of Statistical Computation and Simulation, 35, 135–143.",
    "Tu et al., 2023": "Tu, S., Li, C., Zeng, D., & Shepherd, B. E. (2023). Rank intraclass "
    "correlation for clustered data. Statistics in Medicine, 42, 4333–4348.",
    "Venzon & Moolgavkar, 1988": "Venzon, D. J., & Moolgavkar, S. H. (1988). A method for "
    "computing profile-likelihood-based confidence intervals. Applied Statistics, 37(1), 87–94.",
    "Wilson, 1927": "Wilson, E. B. (1927). Probable inference, the law of succession, and "
    "statistical inference. Journal of the American Statistical Association, 22, 209–212.",
}


def cited_in(text: str) -> list[str]:
    """The full reference of each work whose short form is in ``text``, in alphabetical order."""
    return [entry for short, entry in sorted(REFERENCES.items()) if short in text]
