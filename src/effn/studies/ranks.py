"""Simulation-based calibration (Talts et al. 2018) of the sampling-error model.

With parameters drawn from the prior and data from the likelihood, the truth's rank among the
posterior draws is uniform. Anything else means that the sampler or the density is wrong.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from effn.hauls import Hauls
from effn.methods.record import answer_without_omega
from effn.sampler.settings import Prior
from effn.simulation.draws import draw_counts, pack_hauls
from effn.studies import fits
from effn.studies.definition import Settings

BINS = 10
# Stick-breaking stops when this much is left; no survey here would catch a fish from it.
_UNBROKEN = 1e-9


def ranks(method: str, settings: Settings, rng: np.random.Generator) -> pd.DataFrame:
    """The share of draws below the truth: of ω, and of p in the class with the most fish."""
    pool = method == fits.POOLED
    hauls, omegas, proportions = _prior_predictive(settings, pool, rng)
    posterior = fits.fit(hauls, method, settings, int(rng.integers(2**32))).posterior
    assert posterior is not None
    rows = []
    # Pooled years' ranks are dependent, so only the first is kept.
    for year, sample in enumerate(hauls.samples[: 1 if pool else None]):
        draws, fullest = posterior.isel(year=year), sample.counts.sum(axis=0).argmax()
        below = {
            "omega": draws["omega"] < omegas[year],
            "p": draws["p"].isel({"class": fullest}) < proportions[year][fullest],
        }
        rows += [
            {"year": sample.year, "method": method, "quantity": name, "rank": float(flags.mean())}
            for name, flags in below.items()
        ]
    return pd.DataFrame(rows)


def histogram(rows: pd.DataFrame) -> dict[str, Any]:
    """Counts of ranks by tenth, and the χ² test of their being uniform."""
    counts = np.histogram(rows["rank"], BINS, (0, 1))[0]
    return {
        "ranks": len(rows),
        "p_value": stats.chisquare(counts).pvalue,
        **{f"bin_{place}": count for place, count in enumerate(counts, start=1)},
    }


def _prior_predictive(
    settings: Settings, pool: bool, rng: np.random.Generator
) -> tuple[Hauls, np.ndarray, list[np.ndarray]]:
    """Hauls, each year's ω, and its p among the classes seen.

    Data with a year that cannot be fitted are redrawn. That selects on the data alone, which
    leaves the ranks uniform.
    """
    prior, years = Prior(), settings["rank_years"]
    while True:
        omegas = _prior_omegas(prior, years, pool, rng)
        counts, proportions = [], []
        for omega in omegas:
            p = _prior_proportions(prior, rng)
            drawn = draw_counts(p, omega, np.full(settings["hauls"], settings["fish"]), rng)
            seen = drawn.any(axis=0)
            counts.append(drawn[:, seen])
            proportions.append(p[seen] / p[seen].sum())
        classes = max(map(len, proportions))
        padded = [np.pad(year, ((0, 0), (0, classes - year.shape[1]))) for year in counts]
        hauls = pack_hauls(padded, np.arange(classes), "class")
        if not any(map(answer_without_omega, hauls.samples)):
            return hauls, omegas, proportions


def _prior_omegas(prior: Prior, years: int, pool: bool, rng: np.random.Generator) -> np.ndarray:
    omegas = 1 / rng.beta(*prior.rho, years) - 1
    if not pool:
        return omegas
    return omegas[0] * rng.lognormal(0, abs(rng.normal(0, prior.omega_spread)), years)


def _prior_proportions(prior: Prior, rng: np.random.Generator) -> np.ndarray:
    """p from a Dirichlet process with concentration γ, by stick-breaking."""
    shape, rate = prior.diversity
    concentration = rng.gamma(shape, 1 / rate)
    # On the scale of −log(stick left), the breaks are a Poisson process of rate γ.
    end = -np.log(_UNBROKEN)
    breaks = np.sort(rng.uniform(0, end, rng.poisson(concentration * end)))
    return -np.diff(np.exp(-breaks), prepend=1, append=0)
