"""The topic of every note that the package gives, and what it means.

Programs recognise a note by its topic, so a released topic is never renamed or removed. After a
change here, run ``python docs/notes_page.py`` to rewrite the reference page.
"""

_READING = {
    "encoding": "The file's text encoding was guessed.",
    "header": "How the column names were found, or a doubt about them.",
    "layout": "Rows above or below the table were skipped, or its layout was worked out.",
    "missing": "Which cells were taken as missing values.",
    "missing-code": "A number such as -99 or 999 may stand for a missing value.",
    "numbers": "How text was read as numbers, as with a decimal comma or a percent sign.",
    "reading": "Any other remark on how a file was read.",
    "selection": "Only the rows with one value of a column were used.",
    "summary-row": "A row of totals or means was left out, or may still be among the data.",
    "value-labels": "Whether a labelled column was read as its codes or as its labels.",
}
_TABLE = {
    "constant-covariate": "A covariate does not vary, and was left out.",
    "covariate-type": "Whether a covariate was taken as a slope or as a factor.",
    "dropped": "Rows or raters were left out for missing values.",
    "dropped-rows": "Rows were left out for missing values.",
    "duplicate-rows": "A block of rows is an exact copy of another.",
    "empty-counts": "Some counts are blank or a dash, which may mean either 0 or missing.",
    "identifier": "A column of outcomes or ratings looks like an identifier.",
    "kind": "Whether the outcome was read as continuous, binary or categorical.",
    "labels-once": "Labels seem to be written only on the first row of each cluster.",
    "labels-within": "Cluster labels that recur were read within the level above.",
    "merged-labels": "Labels that differ only in form were taken as one.",
    "missing-covariates": "Rows were left out because a covariate is missing.",
    "nesting": "The clusters lie within larger units, or are crossed with them.",
    "ordered-ratings": "Categories that look ordered were analysed as unordered.",
    "outlier": "A value or a row is far from the rest, and changes the ICC materially.",
    "percentages": "Counts look like percentages.",
    "rounded-labels": "Long identifiers were stored as rounded numbers, and may have merged.",
    "scores": "Which scores the ordered categories were given.",
    "shared-clusters": "The same cluster labels occur in several groups, which may be paired.",
    "similar-labels": "Labels that are nearly the same were kept apart.",
    "total-column": "One column is the total of the others.",
    "unordered": "Categories were analysed as having no order.",
    "unused-level": "No member is in one of the categories.",
}
_ESTIMATE = {
    "boundary": "The estimate is at the least value that its model allows.",
    "collinear": "A covariate repeats the others, and was left out.",
    "constant-clusters": "The outcome does not vary within clusters, so the ICC is 1.",
    "convergence": "The search for the estimate did not converge.",
    "estimators-differ": "The ANOVA and REML estimates differ, as cluster sizes are unequal.",
    "extreme-clusters": "Some clusters' counts are more extreme than the model expects.",
    "few-clusters": "There are too few clusters for a precise estimate or a safe interval.",
    "few-events": "A binary outcome has too few events to say much of the ICC.",
    "group-left-out": "A group has no ICC of its own, and was left out.",
    "high-icc": "The ICC of counts is so high that the interval is only approximate.",
    "influential-cluster": "The estimate depends heavily on one cluster.",
    "informative-size": "The outcome is related to cluster size, so the weighting matters.",
    "latent-bias": "Covariates of whole clusters bias the latent-scale estimate downwards.",
    "level-left-out": "A category has no common ICC under inverse-variance pooling.",
    "many-groups": "Many groups with few clusters each bias the common estimate downwards.",
    "negative-estimate": "The estimate is negative.",
    "no-variation-within": "The outcome does not vary within clusters, so the ICC is 1.",
    "not-converged": "The search for the estimate did not converge.",
    "not-normal": "The cluster means are skewed or have long tails.",
    "quadrature": "The numerical integration leaves the later decimals uncertain.",
    "rare-outcome": "The outcome is rare, so intervals and p-values are approximate.",
    "scale": "The scale that the ICC is on: proportions, ranks or the latent scale.",
    "separation": "A covariate predicts a binary outcome perfectly for some members.",
    "singletons": "Some clusters have only one member.",
}
_RATERS = {
    "different-raters": "Consistency is asked for, but subjects have different raters.",
    "few-disagreements": "So few subjects have any disagreement that the error is poorly known.",
    "few-raters": "A few raters stand for raters in general, which widens the interval.",
    "few-subjects": "There are too few subjects for a precise estimate.",
    "fixed-raters": "The interval is for these raters or occasions alone.",
    "heavy-tails": "The estimate varies more than it would with normal ratings.",
    "influential-subject": "The estimate depends heavily on one subject.",
    "negative": "The estimate is negative or 0.",
    "no-error": "The ratings of a subject never differ, so the ICC is 1.",
    "independent-units": "Whether the interval allows for subjects that share a person or unit.",
    "one-way-repeats": "The one-way form takes a rater's repeats for different raters.",
    "rater-scale": "One rater's ratings are far more spread out than another's.",
    "rater-shift": "Some raters rate higher than others on average.",
    "rater-teams": "The raters fall into teams that share no subject.",
    "repeats": "A rater rated a subject more than once: rarely, identically, or in a mean.",
    "reversed-rater": "One rater's ratings fall as the others' rise.",
    "textbook-interval": "The textbook interval for agreement can be too short.",
    "transposed": "A wide table seems to have its raters in the rows.",
    "unequal-raters": "Subjects have different numbers of raters.",
    "unlike-repeats": "A rater's repeats differ systematically, as on different occasions.",
    "wide-repeats": "The names of the columns suggest raters with repeats.",
}
_INFERENCE = {
    "cautious-limit": "The upper limit is high because few clusters hold the outcome.",
    "comparison": "Why the groups were not compared, or why another test was used.",
    "cut-limit": "A limit was cut at the least or the greatest possible value.",
    "dropped-resamples": "Some bootstrap resamples had no ICC.",
    "interval": "The data cannot give this interval, so the limits are 0 and 1.",
    "interval-caveat": "What the chosen interval assumes.",
    "method-caveat": "What the chosen interval or test assumes, or how it was calculated.",
    "misses-estimate": "The interval does not contain the estimate.",
    "model-doubted": "The data contradict the model that this interval or test assumes.",
    "negative-statistic": "The plug-in likelihood-ratio statistic is negative.",
    "no-interval": "The data cannot give this interval.",
    "no-width": "The interval has no width.",
    "other-interval": "A group or a level has another kind of interval than the whole.",
    "unequal-variances": "The groups' total variances differ, which this test does not allow for.",
}
_OTHER = {
    "general": "A note that was made without a topic.",
    "not-shown": "A display leaves out some rows or notes, to stay short.",
    "out-of-range": "A heritability lies outside 0 to 1.",
    "trial": "An assumption behind the plan of a cluster trial.",
}

#: The topics under the headings of the reference page.
SECTIONS = {
    "Reading a file": _READING,
    "The table": _TABLE,
    "The estimate": _ESTIMATE,
    "Raters": _RATERS,
    "Intervals and tests": _INFERENCE,
    "Planning and display": _OTHER,
}
TOPICS = {topic: meaning for section in SECTIONS.values() for topic, meaning in section.items()}

#: Topics that name one event. The designs were released with different names for it.
SYNONYMS = (
    ("dropped-rows", "dropped"),
    ("constant-clusters", "no-variation-within", "no-error"),
    ("not-converged", "convergence"),
    ("few-clusters", "few-subjects"),
    ("influential-cluster", "influential-subject"),
    ("negative-estimate", "negative"),
    ("no-interval", "interval"),
    ("method-caveat", "interval-caveat"),
)
