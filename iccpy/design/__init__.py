"""Plan a study of the ICC, and judge a design before any data are collected.

:func:`assess` says what a design will deliver, and four planners choose one. Their widths and
powers are those of :func:`iccpy.icc`'s exact interval and exact test on normal data, computed
without simulation. Throughout, ``icc`` is the true value that you expect.

:func:`assess_raters` and its planners do the same for raters. :func:`trial_power`,
:func:`clusters_per_arm`, :func:`members_per_cluster` and :func:`detectable_difference` plan a
two-arm trial that randomises whole clusters.
"""

from ._formulas import design_effect, effective_size, hammersley_size, variance
from ._heritability import Heritability, heritability
from ._imbalance import draw_sizes, imbalance
from ._planners import best_for_budget, best_for_total, clusters_for_power, clusters_for_width
from ._plans import Plan, assess
from ._raters import (
    RaterPlan,
    assess_raters,
    raters_for_reliability,
    subjects_for_assurance,
    subjects_for_width,
)
from ._trials import (
    Trial,
    clusters_per_arm,
    detectable_difference,
    members_per_cluster,
    trial_power,
)

__all__ = [
    "Heritability",
    "Plan",
    "RaterPlan",
    "Trial",
    "assess",
    "assess_raters",
    "best_for_budget",
    "best_for_total",
    "clusters_for_power",
    "clusters_for_width",
    "clusters_per_arm",
    "design_effect",
    "detectable_difference",
    "draw_sizes",
    "effective_size",
    "hammersley_size",
    "heritability",
    "imbalance",
    "members_per_cluster",
    "raters_for_reliability",
    "subjects_for_assurance",
    "subjects_for_width",
    "trial_power",
    "variance",
]
