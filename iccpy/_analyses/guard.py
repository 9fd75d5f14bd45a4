"""The one guard round every call into ``_maths``."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .._maths import limits
from .._text.errors import DataError


@contextmanager
def _calculating() -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):  # undefined cases are found by dividing by zero
            yield
    except limits.ClusterTooLarge as error:
        raise DataError(
            f"The largest cluster has {error.args[0]:,} members; the beta-binomial likelihood "
            f"takes at most {limits.MAX_CLUSTER:,}. Use the ANOVA estimator with its default "
            "interval, and the Wald test to compare groups."
        ) from None
    except limits.TooManyRefits as error:
        raise DataError(
            f"Refitting the likelihood without each of {error.args[0]:,} clusters of these sizes "
            "would take too long. Use the profile interval, or the jackknife of the ANOVA "
            "estimator."
        ) from None


#: The decorator of every function that calls into ``_maths``.
calculation = _calculating()
