"""Fit the Bayesian models to haul data."""

from collections.abc import Sequence

import numpy as np

from effn import formulas
from effn.hauls import Hauls, Sample
from effn.methods.bayes import inputs as sampling_error
from effn.methods.bayes.posterior import Posterior
from effn.methods.record import answer_without_omega
from effn.progress import Progress
from effn.sampler.nuts import sample as run_sampler
from effn.sampler.problem import Problem
from effn.sampler.settings import Prior, Sampling


def fit_sampling_error(
    hauls: Hauls, *, pool: bool, prior: Prior, sampling: Sampling, seed: int, progress: Progress
) -> Posterior:
    """The posterior of ω and p for every year that has one."""
    posterior = Posterior(hauls)
    for group in hauls.groups:
        # Each group starts from the same seed, so that it gives what it would give alone.
        seeds = np.random.SeedSequence(seed)
        samples = hauls.samples_of(group)
        fitted = sampling_error.informative(samples)
        for batch in [fitted] if pool and fitted else sampling_error.batches(fitted):
            problem = sampling_error.problem(batch, prior, pool=pool)
            _run(posterior, batch, problem, sampling, seeds, progress)
        for sample in samples:
            if not sample.hauls or sample in posterior.years:
                continue
            if sample.fish == sample.hauls:
                _add_exact(posterior, sample, sampling)
            elif group in posterior.groups:
                _add_borrowed(posterior, sample, seeds)
    return posterior


def fit_process_error(
    posterior: Posterior,
    samples: Sequence[Sample],
    problem: Problem,
    *,
    sampling: Sampling,
    seed: int,
    progress: Progress,
) -> np.ndarray:
    """Add one group's draws to `posterior`, and return those of the coefficients of μ."""
    values = _run(posterior, samples, problem, sampling, np.random.SeedSequence(seed), progress)
    tau = values["tau"][..., 0]
    posterior.groups[samples[0].group] |= {"tau": tau, "n_process": 1 + tau}
    for sample in samples:
        year = posterior.years[sample]
        year["n_total"] = formulas.n_total(year["n_eff"], 1 + tau)
    return values["effects"]


def _run(
    posterior: Posterior,
    samples: Sequence[Sample],
    problem: Problem,
    sampling: Sampling,
    seeds: np.random.SeedSequence,
    progress: Progress,
) -> dict[str, np.ndarray]:
    draws = run_sampler(problem, sampling, seeds.spawn(1)[0], progress)
    posterior.add_years(samples, draws.values)
    posterior.runs.append((samples, draws.statistics))
    if "omega_spread" in draws.values:
        names = ("omega_centre", "omega_spread")
        posterior.groups[samples[0].group] = {name: draws.values[name][..., 0] for name in names}
    progress.advance(len(samples))
    return draws.values


def _add_exact(posterior: Posterior, sample: Sample, sampling: Sampling) -> None:
    known = answer_without_omega(sample)
    assert known is not None
    posterior.years[sample] = {
        "n_eff": np.full((sampling.chains, sampling.draws), float(known.n_eff))
    }


def _add_borrowed(posterior: Posterior, sample: Sample, seeds: np.random.SeedSequence) -> None:
    """Draw a year's log ω from the distribution of the pooled years."""
    pooled = posterior.groups[sample.group]
    centre, spread = pooled["omega_centre"], pooled["omega_spread"]
    noise = np.random.default_rng(*seeds.spawn(1)).normal(size=centre.shape)
    posterior.add_year(sample, centre + spread * noise, None)
