"""`bayes`: each year's true composition is Dirichlet about its prediction."""

import numpy as np

from effn import formulas
from effn.methods.bayes.fit import add_run
from effn.methods.bayes.posterior import Posterior
from effn.methods.record import SAMPLER_FAILED, Estimate, answer_without_omega
from effn.methods.registry import BAYES
from effn.notes import caution
from effn.process import model_inputs
from effn.process.fitted import Surface, Total
from effn.process.log_linear import TERMS, LogLinear, modelled_classes
from effn.process.series import Findings, ProcessRequest, Series
from effn.sampling_error.cautions import with_cautions

_BORROWED = caution(
    "omega-shared", "this year's hauls say little about ω, so it rests on the other years"
)
_PRIOR_ONLY = caution(
    "omega-from-prior", "no year's hauls say much about ω, so n′ rests on the prior"
)
# The mean of μ settles long before this many draws.
_DRAWS_FOR_MEAN = 200


def fit_hierarchical(request: ProcessRequest) -> Findings:
    found, posterior = Findings(), Posterior(request.hauls)
    for series in request.series:
        found.surfaces[series.group] = _sample(series, posterior, request)
    diagnostics, failed = posterior.diagnose(["n_total", "n_eff", "n_process"])
    for series in request.series:
        silent = [sample for sample in series.samples if answer_without_omega(sample)]
        borrowed = _PRIOR_ONLY if len(silent) == len(series.samples) else _BORROWED
        for sample in series.samples:
            draws = posterior.years[sample] | posterior.groups[series.group]
            size = Estimate(float(np.median(draws["n_eff"]))).noting(
                borrowed.when(sample in silent and sample.fish > sample.hauls),
                SAMPLER_FAILED.when(sample in failed),
            )
            found.totals[sample] = Total(
                size.n_eff,
                *formulas.median_and_interval(draws["n_total"], request.level),
                *formulas.median_and_interval(draws["n_process"], request.level),
                note=with_cautions(size, sample, BAYES).noting(series.trend_note).notes,
            )
    found.sampled = {**posterior.datasets(), "diagnostics": diagnostics}
    return found


def _sample(series: Series, posterior: Posterior, request: ProcessRequest) -> Surface:
    """Add one group's draws to `posterior`, and return its fitted compositions."""
    kept, mean = mean_model(series)
    problem = model_inputs.problem(series.samples, kept, mean, request.prior)
    seeds = np.random.SeedSequence(request.seed)
    values = add_run(posterior, series.samples, problem, request, seeds)
    tau = values["tau"][..., 0]
    posterior.groups[series.group] |= {"tau": tau, "n_process": 1 + tau}
    years = [posterior.years[sample] for sample in series.samples]
    for year in years:
        year["n_total"] = formulas.n_total(year["n_eff"], 1 + tau)
    sizes = np.array([np.median(year["n_total"]) for year in years])
    return _surface(series, kept, mean, values["effects"], sizes)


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


def _surface(
    series: Series, kept: np.ndarray, mean: LogLinear, effects: np.ndarray, sizes: np.ndarray
) -> Surface:
    draws = effects.reshape(-1, effects.shape[-1])
    some = draws[:: max(1, len(draws) // _DRAWS_FOR_MEAN)]
    shape = series.observed.shape
    fitted, trend = np.zeros(shape), np.full(shape, np.nan)
    fitted[:, kept] = sum(np.exp(mean.log_proportions(draw)) for draw in some) / len(some)
    trend[:, kept] = mean.trend_values(draws[:, :TERMS].mean(axis=0))
    error = np.sqrt(fitted * (1 - fitted) / sizes[:, None])
    residual = np.divide(series.observed - fitted, error, np.zeros(shape), where=error > 0)
    return Surface(series.samples, series.observed, series.expected, fitted, trend, residual)
