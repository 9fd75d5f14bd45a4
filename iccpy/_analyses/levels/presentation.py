"""How the result of a multilevel design describes itself."""

from collections.abc import Iterable, Iterator
from typing import Any

from ..._text.description import Table
from ..._text.errors import plural
from ..._text.notes import Note
from ..._text.numbers import amount, number
from ..citations import ESTIMATORS
from ..result import Fact, Presentation, coefficients_table


def _joined(names: Iterable[object]) -> str:
    *first, last = map(str, names)
    return f"{', '.join(first)} and {last}" if first else last


class LevelsPresentation(Presentation):
    @property
    def latent(self) -> bool:
        return bool(self.fit.scale == "latent")

    @property
    def beside(self) -> dict[str, Any]:
        """The other fits of the same rows that are shown with the answer."""
        others = {"unadjusted": self.fit.unadjusted, "proportion scale": self.fit.observed}
        return {name: fit for name, fit in others.items() if fit is not None}

    @property
    def pairs(self) -> dict[Any, str]:
        """For each level, what the two members in its ICC have in common."""
        names = list(self.fit.by_cluster)
        return {
            name: f"same {name}" if inner is None else f"same {name} but a different {inner}"
            for name, inner in zip(names, [*names[1:], None], strict=True)
        }

    @property
    def units(self) -> str:
        levels = reversed(self.fit.by_cluster.values())
        return ", within ".join(f"{level.n_clusters:,} clusters ({level.name})" for level in levels)

    def title(self) -> str:
        title = "Adjusted ICC" if self.fit.covariates else "ICC"
        return f"{title} on the latent scale" if self.latent else title

    def meaning(self) -> Iterator[str]:
        fit, innermost = self.fit, list(self.fit.by_cluster)[-1]
        text = (
            f"This is the correlation between two observations of {fit.outcome} that have the same "
            f"{innermost}. An ICC of 0 means that they are no more alike than any others, and 1 "
            "that they are identical."
        )
        if fit.covariates:
            text += (
                " An adjusted ICC is a share of the variation that the covariates do not explain; "
                "the unadjusted one is from the same rows."
            )
        yield text

    def why_intervals_differ(self) -> str:
        robust = ", and for effects that are not normal" * (self.recommended.method == "robust")
        return (
            "the textbook interval assumes many clusters with normal effects, and ours allows for "
            f"the number of clusters{robust}"
        )

    def facts(self) -> Iterator[Fact]:
        fit, model = self.fit, "logistic" if self.latent else "linear"
        yield "Outcome", f"{fit.outcome} ({fit.kind})"
        if fit.covariates:
            yield "Adjusted for", ", ".join(map(str, fit.covariates))
        yield "Method", f"{model} mixed model; {self.how}"
        yield "Data", f"{plural(fit.n_observations, 'member')} in {self.units}; {self.rows_dropped}"
        yield "Design effect", f"{fit.design_effect:,.2f}"
        yield from self.test_facts()

    def tables(self) -> Iterator[Table]:
        yield self.data_table()
        if len(self.pairs) > 1 or self.beside:
            yield self.levels_table()
        yield self.variances_table()
        if self.fit.covariates:
            unit = "Log odds ratio" if self.latent else "Coefficient"
            yield coefficients_table(self.fit.coefficients, unit)

    def data_table(self) -> Table:
        fit = self.fit
        event = f", with '{fit.levels[-1]}' as the event" if fit.levels else ""
        rows = [
            ("Outcome", f"{fit.outcome}, read as {fit.kind}{event}"),
            ("Members", f"{fit.n_observations:,}"),
        ]
        for depth, level in enumerate(fit.by_cluster.values(), 1):
            least, most = level.sizes.min(), level.sizes.max()
            sizes = f"{least:,.0f}" if least == most else f"{least:,.0f} to {most:,.0f}"
            role = "Clusters" if depth == len(fit.by_cluster) else "Outer level"
            rows.append((role, f"{level.name}: {level.n_clusters:,}, of {sizes} members"))
        for covariate in fit._rows.covariates:
            kind = f"a factor of {len(covariate.levels)} levels" if covariate.levels else "a slope"
            rows.append(("Covariate", f"{covariate.name}, as {kind}"))
        return Table("data", "The data", (), rows, words=2, brief=False)

    def levels_table(self) -> Table:
        fits = {"": self.fit, **{f" ({name})": fit for name, fit in self.beside.items()}}
        rows = [
            [
                f"the {pair}{which}",
                self.number(fit.by_cluster[name].estimate),
                self.span(self.shown_for(fit.by_cluster[name])),
            ]
            for which, fit in fits.items()
            for name, pair in self.pairs.items()
        ]
        head = ["Two observations with", "ICC", f"{self.level} interval"]
        return Table("levels", "The ICC at each level", head, rows, marked=len(self.pairs) - 1)

    def variances_table(self) -> Table:
        fit, before = self.fit, self.fit.unadjusted
        variances = fit.variance_components.to_numpy()
        rows = [
            [str(label), amount(variance), f"{variance / variances.sum():.1%}"]
            for label, variance in zip([*fit.by_cluster, "Residual"], variances, strict=True)
        ]
        head = ["Level", "Variance", "Share"]
        if before is not None:
            head += ["Unadjusted", "Change"]
            for row, old, new in zip(rows, before.variance_components, variances, strict=True):
                row += [amount(old), f"{new / old - 1:+z.0%}" if old else "from 0"]
        return Table("variances", "Where the variance lies", head, rows)

    def notes(self) -> list[Note]:
        return [*self.fit.notes, *self.shown.notes]

    def data_notes(self) -> list[Note]:
        return list(self.fit._rows.notes)

    def sentences(self) -> Iterator[str]:
        fit = self.fit
        yield (
            f"We estimated the intraclass correlation coefficient (ICC) of {fit.outcome} from "
            f"{fit.n_observations:,} observations in {self.units}{self.after_dropping}."
        )
        if self.latent:
            nodes = " by ".join(map(str, fit._model.fit.nodes))
            yield (
                "We used a logistic mixed model, fitted by maximum likelihood with adaptive "
                f"quadrature ({nodes} points), and took the latent residual variance as π²/3."
            )
        else:
            estimator = ESTIMATORS[fit.method]
            yield f"We used a linear mixed model, fitted by {estimator} (Searle et al., 1992)."
        adjusted = f", and was adjusted for {_joined(fit.covariates)}" if fit.covariates else ""
        yield f"It had a random intercept for {_joined(fit.by_cluster)}{adjusted}."
        for name, pair in self.pairs.items():
            level = fit.by_cluster[name]
            others = "".join(
                f"; {which} {number(other.by_cluster[name].estimate)}"
                for which, other in self.beside.items()
            )
            quoted = self.quoted(level.estimate, self.shown_for(level), others)
            yield f"The ICC of two observations with the {pair} was {quoted}."
        yield from self.interval_sentences()

    def _figures(self, part: Any) -> dict[str, Any]:
        return {"estimate": part.estimate, **self.interval(self.method, part)._asdict()}

    def _summary(self, fit: Any) -> dict[str, Any]:
        copied = ("standard_error", "variance", "share", "n_clusters")
        levels = [
            {"label": str(level.name), **self._figures(level)}
            | {name: getattr(level, name) for name in copied}
            for level in fit.by_cluster.values()
        ]
        *between, within = map(float, fit.variance_components)
        components = {"between": sum(between), "within": within, "total": sum(between) + within}
        return {**self._figures(fit), "by_cluster": levels, "variance_components": components}

    def own_record(self) -> dict[str, Any]:
        fit = self.fit
        return {
            "scale": fit.scale,
            **self._summary(fit),
            "design_effect": fit.design_effect,
            "converged": fit.converged,
            "levels": [str(level) for level in fit.levels],
            "covariates": [str(name) for name in fit.covariates],
            "coefficients": fit.coefficients.rename_axis("term").reset_index().to_dict("records"),
            "unadjusted": fit.unadjusted and self._summary(fit.unadjusted),
            "observed": fit.observed and self._summary(fit.observed),
        }
