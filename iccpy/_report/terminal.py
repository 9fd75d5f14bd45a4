"""An analysis as plain text."""

import pandas as pd

from .._errors import plural
from .._lettering import visible
from .analysis import Analysis
from .wording import percent, pvalue


def describe(analysis: Analysis) -> str:
    fit, interval, test = analysis.fit, analysis.interval, analysis.test
    name = "Common ICC" if len(analysis.groups) > 1 else "ICC"
    lines = [
        f"{name} {fit.estimate:z.4f}, {percent(interval.confidence_level)} interval "
        f"{interval.low:z.4f} to {interval.high:z.4f}",
        "",
        f"Outcome        {analysis.outcome} ({fit.kind})",
        f"Method         one-way ICC(1,1); {fit.method} estimate, {interval.method} interval",
        f"Data           {plural(fit.n_observations, 'member')} in "
        f"{plural(fit.n_clusters, 'cluster')}; {plural(fit.n_dropped, 'row')} dropped",
        f"Design effect  {fit.design_effect:.2f}",
    ]
    if test:
        lines.append(f"ICC above 0?   {pvalue(test.pvalue)} ({test.method} test)")
    if comparison := analysis.comparison:
        lines.append(f"Groups differ? {pvalue(comparison.pvalue)} ({comparison.method} test)")
    columns = ["estimate", "low", "high", "n_clusters", "n_observations"]
    for heading, parts in [("group", analysis.groups), ("level", analysis.levels)]:
        if parts:
            table = pd.DataFrame(parts, [visible(part["label"]) for part in parts], columns)
            table.columns = pd.Index(["ICC", "low", "high", "clusters", "members"], name=heading)
            with pd.option_context("display.max_colwidth", None):
                lines += ["", *table.to_string(float_format="{:z.4f}".format).split("\n")]
    about_parts = [*analysis.group_notes, *analysis.level_notes]
    if notes := [*analysis.notes, *about_parts, *analysis.comparison_notes]:
        lines += ["", *(f"Note: {note}" for note in notes)]
    return "\n".join(map(visible, lines))
