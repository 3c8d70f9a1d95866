"""Run each process-error method over groups of years, and tabulate what it finds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from effn.errors import InputError
from effn.hauls import Hauls, Sample
from effn.methods import registry as classical
from effn.methods.design_based import design
from effn.methods.record import answer_without_omega
from effn.process.log_linear import TERMS, LogLinear, modelled_classes
from effn.process.slof import Slof, fit_slof
from effn.progress import Progress
from effn.sampler.settings import Prior, Sampling
from effn.sampling_error import cautions as row_notes
from effn.text import join_notes

_BORROWED = "this year's hauls say little about ω, so it rests on the other years"
_PRIOR_ONLY = "no year's hauls say much about ω, so n′ rests on the prior"
# The mean of μ settles long before this many draws.
_DRAWS_FOR_MEAN = 200


@dataclass(frozen=True)
class Series:
    """One group's years with fish. `obstacle` says why nothing can be fitted, if so."""

    hauls: Hauls
    group: tuple[Any, ...]
    samples: list[Sample]
    observed: np.ndarray
    expected: np.ndarray
    trend_asked: bool | None
    class_effects: bool
    obstacle: str
    trend_note: str

    @property
    def trend(self) -> bool:
        return not self.trend_note if self.trend_asked is None else bool(self.trend_asked)

    @property
    def labels(self) -> dict[str, Any]:
        return dict(zip(self.hauls.by, self.group, strict=True))

    def fit_table(self, method: str, rows: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
        """Observed, expected and the method's year × class arrays, as a long table."""
        years = np.array([sample.year for sample in self.samples])[rows]
        arrays = {"observed": self.observed[rows], "expected": self.expected[rows], **columns}
        return pd.DataFrame(
            {
                **self.labels,
                "year": np.repeat(years, len(self.hauls.classes)),
                "method": method,
                "class": np.tile(self.hauls.classes, len(years)),
                **{name: values.ravel() for name, values in arrays.items()},
            }
        )


@dataclass
class Findings:
    """One method's table cells for each year, its further tables, and any draws."""

    rows: dict[Sample, dict[str, Any]] = field(default_factory=dict)
    details: list[tuple[str, pd.DataFrame]] = field(default_factory=list)
    draws: dict[str, Any] = field(default_factory=dict)


def slof_findings(
    series: Sequence[Series], sampling_method: str, count_empty_classes: bool, level: float
) -> Findings:
    found = Findings()
    for one in series:
        for sample in one.samples:
            found.rows[sample] = _sampling_size(sample, sampling_method, level)
        sizes = np.array([found.rows[sample]["n_eff"] for sample in one.samples])
        rows = np.flatnonzero(np.isfinite(sizes))
        samples = [one.samples[row] for row in rows]
        try:
            slof = fit_slof(
                one.observed[rows],
                one.expected[rows],
                sizes[rows],
                [sample.year for sample in samples],
                one.hauls.class_values,
                trend=one.trend_asked,
                class_effects=one.class_effects,
                count_empty_classes=count_empty_classes,
            )
        except (InputError, ArithmeticError) as error:
            reason = f"no fit to the {len(rows)} years that have an n′ ({str(error).rstrip('.')})"
            for sample in samples:
                found.rows[sample]["note"] = join_notes(found.rows[sample]["note"], reason)
            continue
        for sample in samples:
            row = found.rows[sample]
            row |= {
                "n_total": row["n_eff"] / slof.divisor,
                "n_process": row["n_eff"] / (slof.divisor - 1) if slof.divisor > 1 else np.inf,
                "dispersion": slof.dispersion,
                "note": join_notes(row["note"], slof.note),
            }
        fit = slof.chosen
        arrays = {"fitted": fit.fitted, "trend": fit.trend, "residual": fit.residuals}
        found.details.append(("fit", one.fit_table("slof", rows, **arrays)))
        found.details.append(("dispersion", _dispersion_table(one, slof)))
    return found


def _sampling_size(sample: Sample, method: str, level: float) -> dict[str, Any]:
    if method == "design":
        found = design(sample)
    else:
        found = classical.METHODS[method](sample, level, np.random.default_rng(0))
    notes = [found.note]
    if np.isfinite(found.n_eff):
        notes += row_notes.cautions(sample, method, found.n_eff)
    return {"n_eff": float(found.n_eff), "note": join_notes(*notes)}


def _dispersion_table(series: Series, slof: Slof) -> pd.DataFrame:
    return pd.DataFrame(
        {
            **series.labels,
            "model": name,
            **{
                column: getattr(fit, column)
                for column in ("deviance", "df", "dispersion", "p_value")
            },
            "used": fit is slof.chosen,
        }
        for name, fit in {"minimal": slof.minimal, "full": slof.full}.items()
        if fit
    )


def bayes_findings(
    series: Sequence[Series],
    prior: Prior,
    sampling: Sampling,
    level: float,
    seed: int,
    progress: Progress,
) -> Findings:
    from effn.methods.bayes.fit import fit_process_error
    from effn.methods.bayes.posterior import FAILED_NOTE, Posterior, summarise
    from effn.process import model_inputs as process_error

    found, posterior = Findings(), Posterior(series[0].hauls)
    for one in series:
        kept, mean = mean_model(one)
        problem = process_error.problem(one.samples, kept, mean, prior)
        effects = fit_process_error(
            posterior, one.samples, problem, sampling=sampling, seed=seed, progress=progress
        )
        sizes = np.array([np.median(posterior.years[sample]["n_total"]) for sample in one.samples])
        found.details.append(("fit", _bayes_fit_table(one, kept, mean, effects, sizes)))
    diagnostics, failed = posterior.diagnose(["n_total", "n_eff", "n_process"])
    for one in series:
        silent = [sample for sample in one.samples if answer_without_omega(sample)]
        borrowed = _PRIOR_ONLY if len(silent) == len(one.samples) else _BORROWED
        for sample in one.samples:
            draws = posterior.years[sample] | posterior.groups[one.group]
            row: dict[str, Any] = {"n_eff": float(np.median(draws["n_eff"]))}
            for name in ("n_total", "n_process"):
                columns = (name, f"{name}_lower", f"{name}_upper")
                row |= dict(zip(columns, summarise(draws[name], level), strict=True))
            row["note"] = join_notes(
                borrowed if sample in silent and sample.fish > sample.hauls else "",
                FAILED_NOTE if sample in failed else "",
                *row_notes.cautions(sample, "bayes", row["n_eff"]),
                one.trend_note,
            )
            found.rows[sample] = row
    found.draws = {**posterior.datasets(), "diagnostics": diagnostics}
    return found


def mean_model(series: Series) -> tuple[np.ndarray, LogLinear]:
    """The classes that take part, and the model of μ over them."""
    kept = modelled_classes(series.observed, series.expected, series.class_effects)
    values = series.hauls.class_values
    return kept, LogLinear.of(
        series.expected[:, kept],
        series.observed[:, kept],
        [sample.year for sample in series.samples],
        None if values is None else values[kept],
        trend=series.trend,
        class_effects=series.class_effects,
    )


def _bayes_fit_table(
    series: Series, kept: np.ndarray, mean: LogLinear, effects: np.ndarray, sizes: np.ndarray
) -> pd.DataFrame:
    draws = effects.reshape(-1, effects.shape[-1])
    some = draws[:: max(1, len(draws) // _DRAWS_FOR_MEAN)]
    shape = series.observed.shape
    fitted, trend = np.zeros(shape), np.full(shape, np.nan)
    fitted[:, kept] = sum(np.exp(mean.log_proportions(draw)) for draw in some) / len(some)
    trend[:, kept] = mean.trend_values(draws[:, :TERMS].mean(axis=0))
    error = np.sqrt(fitted * (1 - fitted) / sizes[:, None])
    residual = np.divide(series.observed - fitted, error, np.zeros(shape), where=error > 0)
    rows = np.arange(len(fitted))
    return series.fit_table("bayes", rows, fitted=fitted, trend=trend, residual=residual)
