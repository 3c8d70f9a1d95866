"""Surveys and catches by date and size class: what the estimator takes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class SizeData:
    """Surveys and catches by date (rows, in order) and size class (columns).

    `edges` has one more entry than there are classes. A survey that did not cover a class has
    NaN for its mean there. `variances` are those of the means; so are `covariances`, by
    survey, class and class, which are known only from hauls.
    """

    edges: np.ndarray
    survey_dates: np.ndarray
    means: np.ndarray
    variances: np.ndarray
    catch_dates: np.ndarray
    catches: np.ndarray
    covariances: np.ndarray | None = None

    @property
    def midpoints(self) -> np.ndarray:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def catches_used(self) -> np.ndarray:
        """Which catches fall between the surveys. One on a survey's date follows that survey."""
        first, last = self.survey_dates[[0, -1]]
        return (self.catch_dates >= first) & (self.catch_dates < last)

    @property
    def surveyed(self) -> np.ndarray:
        """Which classes any survey found fish in."""
        return np.asarray((self.means > 0).any(axis=0))

    @property
    def uncovered(self) -> np.ndarray:
        """Which classes no survey looked at."""
        return np.asarray(np.isnan(self.means).all(axis=0))

    @property
    def estimated(self) -> np.ndarray:
        """Which classes have a final abundance to fit: surveyed fish grow into uncovered ones."""
        return np.asarray(self.surveyed | self.uncovered & (self.surveyed.cumsum() > 0))


def summarise_hauls(rates: list[np.ndarray]) -> dict[str, np.ndarray]:
    """The survey fields of `SizeData`, from each survey's catch per effort by haul and class.

    Y = Σ y/r and s²[Y] = Σ (y − Y)²/(r² − r) over all r hauls (Parrack 1992).
    """
    covariances = np.array([np.cov(rate, rowvar=False) / len(rate) for rate in rates])
    return {
        "means": np.array([rate.mean(axis=0) for rate in rates]),
        "variances": np.einsum("tss->ts", covariances),
        "covariances": covariances,
    }


def long_table(
    dates: np.ndarray, sizes: np.ndarray, size_name: str, **values: np.ndarray
) -> pd.DataFrame:
    """Arrays by date and size as columns, with a row for each pair."""
    index = pd.MultiIndex.from_product([dates, sizes], names=["date", size_name])
    columns = {name: cells.ravel() for name, cells in values.items()}
    return pd.DataFrame(columns, index).reset_index()
