"""Numbers and mortality at age: what a population model gives and every link model reads."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import exprel

from effn.assessment.baranov import caught_fraction
from effn.assessment.grid import Grid


@dataclass(frozen=True, eq=False, repr=False)
class Stock:
    """A stock's history. Arrays are years by ages, or by age alone for a single cohort.

    During a fit they have a further leading axis, so that many trial stocks are worked at once.

    Attributes
    ----------
    numbers
        Fish alive at the start of the year.
    fishing_mortality
        F, the instantaneous rate per year.
    """

    grid: Grid
    numbers: np.ndarray
    fishing_mortality: np.ndarray

    @cached_property
    def total_mortality(self) -> np.ndarray:
        return self.fishing_mortality + self.grid.natural_mortality

    @cached_property
    def catch(self) -> np.ndarray:
        """Fish caught, by the Baranov equation."""
        return self.numbers * caught_fraction(self.fishing_mortality, self.grid.natural_mortality)

    @property
    def selectivity(self) -> np.ndarray:
        """F as a share of the year's highest."""
        return self.fishing_mortality / self.fishing_mortality.max(axis=-1, keepdims=True)

    def numbers_during(self, start: float, end: float) -> np.ndarray:
        """Mean numbers between two fractions of the year (Lassen and Medley 2001, eq. 123)."""
        total = self.total_mortality
        at_start = self.numbers * np.exp(-start * total) if start else self.numbers
        return at_start * exprel(-(end - start) * total) if end > start else at_start

    def to_frame(self) -> pd.DataFrame:
        """A row for each year and age."""
        years, ages = self.grid.labels(np.ones(self.grid.shape, bool))
        columns = {
            "age": ages,
            "numbers": self.numbers.ravel(),
            "fishing_mortality": self.fishing_mortality.ravel(),
            "catch": self.catch.ravel(),
        }
        return pd.DataFrame(columns if self.grid.years is None else {"year": years, **columns})

    def __repr__(self) -> str:
        return repr(self.to_frame())


def aged(survivors: np.ndarray, plus_group: bool) -> np.ndarray:
    """Next year's numbers from the second age up, given this year's survivors of every age."""
    older = survivors[..., :-1].copy()
    if plus_group:
        older[..., -1] += survivors[..., -1]
    return older


def survivorship(total_mortality: np.ndarray, plus_group: bool) -> np.ndarray:
    """Fish at each age for one recruit a year (Lassen and Medley 2001, eqs 152 and 156)."""
    alive = np.exp(total_mortality - np.cumsum(total_mortality, axis=-1))
    if plus_group:
        alive[..., -1] /= -np.expm1(-total_mortality[..., -1])
    return alive


def stock_from_fishing(
    grid: Grid, recruits: np.ndarray, initial: np.ndarray, fishing: np.ndarray
) -> Stock:
    """Run forwards from each year's recruits and the first year's older fish, with F known."""
    survival = np.exp(-(fishing + grid.natural_mortality))
    numbers = np.empty(fishing.shape)
    numbers[..., 0] = recruits
    numbers[..., 0, 1:] = initial
    for year in range(1, grid.shape[0]):
        survivors = numbers[..., year - 1, :] * survival[..., year - 1, :]
        numbers[..., year, 1:] = aged(survivors, grid.plus_group)
    return Stock(grid, numbers, fishing)
