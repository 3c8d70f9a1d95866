"""Rows and tables that describe a keyed year."""

from typing import Any

import numpy as np
import pandas as pd

from effn.age_length.key import Key
from effn.age_length.matching import KeyedYear
from effn.age_length.propagation import SOURCES, AgeDraws
from effn.age_length.reading import AgeingError
from effn.formulas import interval_probabilities

SHARES = tuple(f"share_{source}" for source in SOURCES)
COMPOSITION = ("method", "age", "proportion", "proportion_lower", "proportion_upper")
VARIANCE = (*SHARES, "n_eff_twice_aged", "length_factor", "key_factor")
KEY = ("length", "age", "aged", "proportion")
COVERAGE = ("aged_hauls", "filled_bins", "filled_fish", "filled_share", "beyond_share")

_LEAST_CHANCE = 1e-6


def composition(
    year: KeyedYear, key: Key, method: str, draws: AgeDraws | None, level: float
) -> pd.DataFrame:
    """The key applied to the length composition, with any interval for each age."""
    lower = upper = np.full(len(key.ages), np.nan)
    if draws is not None:
        lower, upper = np.quantile(draws.composition, interval_probabilities(level), axis=0)
    values = (method, key.ages, year.sample.composition @ key.filled, lower, upper)
    return pd.DataFrame(year.labels | dict(zip(COMPOSITION, values, strict=True)))


def variance(year: KeyedYear, draws: AgeDraws) -> pd.DataFrame:
    """Mean shares of the variance, which sum to 1, and the medians of the rest."""
    shares = [draws.shares[source].mean() for source in SOURCES]
    medians = np.median([draws.n_eff_twice_aged, draws.length_factor, draws.key_factor], axis=1)
    return _row(year, dict(zip(VARIANCE, [*shares, *medians], strict=True)))


def coverage(year: KeyedYear, key: Key) -> pd.DataFrame:
    """How much of the length sample the aged fish cover."""
    sample, unaged = year.sample, key.unaged()
    values = (
        np.nan if key.fish.haul is None else len(np.unique(key.fish.haul)),
        int((unaged & sample.occupied).sum()),
        int(sample.counts[:, unaged].sum()),
        sample.composition[unaged].sum(),
        sample.composition[key.outside()].sum(),
    )
    return _row(year, dict(zip(COVERAGE, values, strict=True)))


def key_cells(year: KeyedYear, key: Key) -> pd.DataFrame:
    """The key's cells above zero, in the bins that hold a measured or an aged fish."""
    counts = np.zeros(key.filled.shape, np.int64)
    counts[key.bins] = key.counts
    used = year.sample.occupied | ~key.unaged()
    rows, columns = np.nonzero(key.filled * used[:, None])
    values = (
        key.lengths[rows],
        key.ages[columns],
        counts[rows, columns],
        key.filled[rows, columns],
    )
    return pd.DataFrame(year.labels | dict(zip(KEY, values, strict=True)))


def error_cells(labels: dict[str, Any], error: AgeingError) -> pd.DataFrame:
    """The mean ageing-error matrix as a long table, without negligible cells."""
    matrix = error.matrices.mean(axis=0)
    true, read = np.nonzero(matrix > _LEAST_CHANCE)
    ages = {"true_age": error.ages[true], "read_age": error.ages[read]}
    return pd.DataFrame(labels | ages | {"probability": matrix[true, read]})


def _row(year: KeyedYear, values: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame([year.labels | values])
