"""Our own one-way methods, and the measures behind the cautions.

``docs/specification/one-way.md`` gives the methods in full, with what each rule gains and costs.
The symbols are those of ``papers/__init__.py``.

fisher_jackknife.py   A jackknife on Fisher's z scale, for any ICC. Read this first.
distribution_free.py  The ``robust`` interval and tests: that jackknife, applied to a one-way fit.
score_interval.py     The ``score`` interval and test for binary and categorical outcomes.
paired.py             Comparing ICCs that were measured on the same subjects.
ranks.py              The rank ICC of Tu et al. (2023), and our interval for it.
conditional.py        A permutation test of no clustering, for rare events.
departures.py         Measures of how far one data set departs from the models.
"""
