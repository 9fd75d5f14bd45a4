"""Every estimator, interval and test, as a pure function of per-cluster summaries.

These are the calculations behind :func:`iccpy.icc` and :func:`iccpy.compare`, for a whole batch of
data sets at once. A ``sample`` is one of the classes of :mod:`iccpy.summaries` or, for several
groups, a sequence of them. Results have the batch's shape, and are NaN where a data set has no
answer. Nothing here checks the data or writes notes.
"""

from ._analyses.oneway.methods import available, compare, estimate, interval, test, variance

__all__ = ["available", "compare", "estimate", "interval", "test", "variance"]
