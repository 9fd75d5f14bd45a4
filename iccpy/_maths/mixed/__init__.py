"""Models with random intercepts: covariates, nested levels, and the logistic model.

Read the files in this order; ``docs/specification/levels.md`` has the same formulas in one place.

====================  ====================================================================
``intercepts``        the likelihood of the linear model, its maximum, and its profile
``nested``            that likelihood for nested levels, from each cluster's mean
``latent``            the logistic model, whose likelihood ``quadrature`` integrates
``nested_intervals``  the intervals and tests of the ICC at each level
``newton``            the search that they all use
====================  ====================================================================
"""
