"""Simulated inputs for trying the estimator."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from effn.simulation.checks import whole
from effn.size_based.data import long_table, summarise_hauls
from effn.size_based.scenarios import TRAWL_SURVEY
from effn.size_based.simulator import SURVEY_DATES, simulate_hauls, simulate_stock

_YEARS = SURVEY_DATES.astype(int) + 2000


@dataclass(frozen=True, eq=False)
class SimulatedSizes:
    """A simulated survey and fishery, with the truth behind them.

    Attributes
    ----------
    hauls
        `year, haul, effort, length, count`; a haul without fish has one row, with a count of 0.
    surveys
        The same hauls as `date, length, mean, variance`.
    catches
        `date, length, catch`.
    truth
        `length, abundance, q` on the date of the last survey.
    asymptote, k, z
        The true von Bertalanffy growth and rate of unobserved loss.
    """

    hauls: pd.DataFrame
    surveys: pd.DataFrame
    catches: pd.DataFrame
    truth: pd.DataFrame
    asymptote: float
    k: float
    z: float


def simulate_sizes(*, seed: int = 0) -> SimulatedSizes:
    """Simulate four trawl surveys and the catches between them, as inputs for `effn.abundance`.

    The lives of 500,000 fish follow the appendix of Parrack (1992). The three catches take 10%,
    60% and 20% of the stock, and each survey has 150 hauls.

    Examples
    --------
    >>> simulate_sizes().catches.columns.tolist()
    ['date', 'length', 'catch']
    """
    rng = np.random.default_rng(whole("seed", seed, 0))
    stock = simulate_stock(TRAWL_SURVEY, rng)
    counts, effort = simulate_hauls(stock, TRAWL_SURVEY, rng)
    lengths = stock.edges[:-1].astype(int)
    surveys = summarise_hauls(list(counts / effort[..., None]))
    return SimulatedSizes(
        hauls=_haul_table(counts, effort, lengths),
        surveys=long_table(
            _YEARS, lengths, "length", mean=surveys["means"], variance=surveys["variances"]
        ),
        catches=long_table(_YEARS[:-1] + 0.5, lengths, "length", catch=stock.catches),
        truth=pd.DataFrame({"length": lengths, "abundance": stock.abundance[-1], "q": stock.q}),
        asymptote=TRAWL_SURVEY.asymptote,
        k=TRAWL_SURVEY.k,
        z=TRAWL_SURVEY.z[0],
    )


def _haul_table(counts: np.ndarray, effort: np.ndarray, lengths: np.ndarray) -> pd.DataFrame:
    listed = counts > 0
    listed[..., 0] |= ~listed.any(axis=-1)
    survey, haul, size = np.nonzero(listed)
    return pd.DataFrame(
        {
            "year": _YEARS[survey],
            "haul": haul + 1,
            "effort": effort[survey, haul],
            "length": lengths[size],
            "count": counts[listed],
        }
    )
