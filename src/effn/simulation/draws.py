"""Draw hauls from the Dirichlet-multinomial, and pack them as haul data."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from effn.errors import InputError
from effn.hauls import Hauls

_MOST_REDRAWS = 1000


def omega_from_phi(phi: float, fish: float) -> float:
    """ω = (m − φ)/(φ − 1): Candy (2008), equation 6, for hauls of m fish each."""
    return np.inf if phi == 1 else (fish - phi) / (phi - 1)


def draw_phi(phi: float, phi_cv: float, fish: float, rng: np.random.Generator) -> float:
    """One year's φ: Poisson about a lognormal mean, redrawn until 2 ≤ φ < m."""
    for _ in range(_MOST_REDRAWS):
        drawn = rng.poisson(phi * np.exp(rng.normal(0, phi_cv)))
        if 2 <= drawn < fish:
            return float(drawn)
    raise InputError(
        f"No draw of phi fell between 2 and fish ({fish:g}). Lower phi_cv, or fix phi."
    )


def draw_counts(
    proportions: np.ndarray, omega: float, haul_sizes: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Counts by haul and class, each row DirichletMultinomial(m, ω p); multinomial if ω = ∞."""
    if np.isfinite(omega):
        proportions = rng.dirichlet(omega * proportions, len(haul_sizes))
    return rng.multinomial(haul_sizes, proportions / proportions.sum(axis=-1, keepdims=True))


def pack_hauls(
    counts: Sequence[np.ndarray],
    classes: np.ndarray,
    kind: str,
    weights: Sequence[np.ndarray] | None = None,
) -> Hauls:
    """Haul data from each year's counts, with years and hauls numbered from 1."""
    hauls = [len(year) for year in counts]
    index = pd.DataFrame(
        {
            "year": np.repeat(np.arange(1, len(counts) + 1), hauls),
            "haul": np.concatenate([np.arange(1, number + 1) for number in hauls]),
        }
    )
    if weights is not None:
        index["weight"] = np.concatenate(weights)
    return Hauls(
        index, np.concatenate(counts), classes, kind, binned=kind == "length", source="simulation"
    )
