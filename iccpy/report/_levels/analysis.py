"""A multilevel analysis: each level's ICC and interval, as JSON and as plain text."""

from typing import Any

import pandas as pd

from ..._analyses.answers import ConfidenceInterval
from ..._analyses.levels.icc import INTERVALS, ClusterICC, MultilevelResult, multilevel_icc
from ..._text.errors import check_choice, plural
from ..._text.labels import visible
from ..._text.numbers import percent
from .._analysis import Analysis

_WHERE = " with covariates, outer levels or the latent scale"


class Levels(Analysis):
    fit: MultilevelResult

    def run(self) -> None:
        s = self.settings
        method = "reml" if s.method == "anova" else s.method  # "anova" is the settings' default
        check_choice("method", method, ("reml", "ml"), _WHERE)
        check_choice("interval", s.interval or "auto", INTERVALS, _WHERE)
        if s.outcome is None:
            raise ValueError("Name the outcome's column.")
        self.fit = self.refit(method)
        if s.kind not in (None, self.fit.kind):
            raise ValueError(
                f"kind cannot be '{s.kind}'{_WHERE}: '{self.outcome}' is read as {self.fit.kind}. "
                "Leave kind out."
            )
        self.interval = self.interval_of(self.fit)
        self.notes = [*self.fit.notes, *self.interval.notes]

    def refit(self, method: str) -> MultilevelResult:
        s = self.settings
        options = {"covariates": s.covariates, "size": s.size, "scale": s.scale or "observed"}
        levels = [*(s.within or []), s.cluster]
        return multilevel_icc(self.table, s.outcome, levels, method=method, **options)  # type: ignore[arg-type]

    def interval_of(self, fit: MultilevelResult | ClusterICC) -> ConfidenceInterval:
        return fit.confidence_interval(self.settings.confidence_level, self.settings.interval)

    @property
    def choices(self) -> dict[str, Any]:
        return {"kind": self.fit.kind, "method": self.fit.method, **super().choices}

    @property
    def beside(self) -> dict[str, MultilevelResult]:
        """The other fits of the same rows that are shown with the answer."""
        others = {"unadjusted": self.fit.unadjusted, "proportion scale": self.fit.observed}
        return {name: fit for name, fit in others.items() if fit is not None}

    def _figures(self, fit: MultilevelResult | ClusterICC) -> dict[str, Any]:
        low, high = self.interval_of(fit)
        return {"estimate": fit.estimate, "low": low, "high": high}

    def _summary(self, fit: MultilevelResult) -> dict[str, Any]:
        names = ("standard_error", "variance", "share", "n_clusters")
        levels = [
            {"label": str(x.name), **self._figures(x), **{key: getattr(x, key) for key in names}}
            for x in fit.by_cluster.values()
        ]
        *between, within = map(float, fit.variance_components)
        components = {"between": sum(between), "within": within, "total": sum(between) + within}
        return {**self._figures(fit), "by_cluster": levels, "variance_components": components}

    def results(self) -> dict[str, Any]:
        fit = self.fit
        best = fit.confidence_interval(self.settings.confidence_level)
        names = ("standard_error", "design_effect", "n_clusters", "n_observations", "n_dropped")
        coefficients = fit.coefficients.rename_axis("term").reset_index()
        return {
            "kind": fit.kind,
            "scale": fit.scale,
            "method": fit.method,
            "interval": self.interval.method,
            "confidence_level": self.interval.confidence_level,
            **self._summary(fit),
            "recommended": {"interval": best.method, "low": best.low, "high": best.high},
            **{name: getattr(fit, name) for name in names},
            "converged": fit.converged,
            "levels": [str(level) for level in fit.levels],
            "covariates": [str(name) for name in fit.covariates],
            "coefficients": coefficients.to_dict("records"),
            "unadjusted": fit.unadjusted and self._summary(fit.unadjusted),
            "observed": fit.observed and self._summary(fit.observed),
        }

    def lines(self) -> list[str]:
        fit, interval, level = self.fit, self.interval, percent(self.interval.confidence_level)
        levels = list(fit.by_cluster.values())
        title = "ICC" + " on the latent scale" * (fit.scale == "latent")
        title = f"Adjusted {title}" if fit.covariates else title
        same = f" (two members of one {levels[-1].name})" * (len(levels) > 1)
        units = ", in ".join(f"{x.n_clusters:,} units of {x.name}" for x in reversed(levels))
        model = "logistic" if fit.scale == "latent" else "linear"
        facts = {
            "Outcome": f"{self.outcome} ({fit.kind})",
            "Adjusted for": ", ".join(map(str, fit.covariates)),
            "Method": f"{model} mixed model; {fit.method} estimate, {interval.method} interval",
            "Data": f"{plural(fit.n_observations, 'member')} in {units}; "
            f"{plural(fit.n_dropped, 'row')} dropped",
            "Design effect": f"{fit.design_effect:.2f}",
        }
        fits = {"": fit, **{f", {name}": x for name, x in self.beside.items()}}
        rows = {
            f"same {visible(x.name)}{which}": [x.estimate, *self.interval_of(x), x.variance]
            for which, other in fits.items()
            for x in other.by_cluster.values()
        }
        table = pd.DataFrame(rows, ["ICC", "low", "high", "variance"]).T
        with pd.option_context("display.max_colwidth", None):
            text = table.to_string(
                float_format="{:z.4f}".format, formatters={"variance": "{:.4g}".format}
            )
        return [
            f"{title} {fit.estimate:z.4f}, {level} interval {interval.low:z.4f} to "
            f"{interval.high:z.4f}{same}",
            "",
            *(f"{name:15}{value}" for name, value in facts.items() if value),
            "",
            *text.split("\n"),
        ]
