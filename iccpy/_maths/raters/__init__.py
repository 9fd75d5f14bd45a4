"""The two-way model of subjects and raters.

A rating is a mean plus four independent parts. Their variances are always kept in this order:
the subject's, the rater's, their interaction's, and the residual's.

Read the files in this order; ``docs/specification/raters.md`` has the same formulas in one place.

==================  ======================================================================
``two_way``         the analysis of variance of a complete table, and the three forms
``ratios``          the textbook and the modified large-sample intervals, from mean squares
``mean_squares``    which degrees of freedom each of the four interval methods uses
``widening``        the jackknives that widen an interval when ratings are not normal
``disagreements``   limits for ratings that hardly ever differ
``likelihood``      the restricted likelihood of a table with gaps, repeats or covariates
``crossed``         its maximum, expressed as mean squares so that all the above applies
``repeats``         tests of whether repeats differ systematically
==================  ======================================================================
"""
