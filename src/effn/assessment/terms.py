"""Terms of the objective: a link's data as residuals whose squares sum to −2 log likelihood."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import xlog1py

from effn.assessment.stock import Stock


@dataclass(frozen=True, kw_only=True, eq=False)
class Term(ABC):
    """Observations in a flat list, each with its series, year, age and weight.

    `known_variance` is True if the weights are inverse variances, False if only relative.
    """

    series: np.ndarray
    years: np.ndarray
    ages: np.ndarray
    observed: np.ndarray
    weights: np.ndarray
    known_variance: bool
    coefficient_names: tuple[str, ...] = ()

    @property
    def freedom(self) -> np.ndarray:
        """What each observation adds to the degrees of freedom."""
        return np.ones(len(self.observed))

    def with_observed(self, observed: np.ndarray) -> Self:
        return replace(self, observed=observed)

    def coefficients(self, stock: Stock) -> np.ndarray:
        """The link's own linear parameters at their best for this stock."""
        return np.empty(0)

    def design(self, stock: Stock) -> np.ndarray:
        """How the fitted values change with the link's own parameters."""
        return np.empty((len(self.observed), 0))

    @abstractmethod
    def fitted(self, stock: Stock, coefficients: np.ndarray | None = None) -> np.ndarray:
        """Expected values, with the link's parameters at their best unless they are given."""

    @abstractmethod
    def residuals(self, stock: Stock, coefficients: np.ndarray | None = None) -> np.ndarray:
        """Weighted residuals."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Normal(Term):
    """observed = offset(stock) + X β + error, with β solved by weighted least squares.

    This is the inner step of Lassen and Medley (2001), section 10.3.2: the optimiser never sees β.
    `regressors` is X, or a function giving X if it depends on the stock.
    """

    offset: Callable[[Stock], np.ndarray]
    regressors: np.ndarray | Callable[[Stock], np.ndarray]
    logged: bool = True
    sets_size: bool = False

    def design(self, stock: Stock) -> np.ndarray:
        return self.regressors(stock) if callable(self.regressors) else self.regressors

    def coefficients(self, stock: Stock) -> np.ndarray:
        return self._solve(self.design(stock), self.offset(stock))

    def fitted(self, stock: Stock, coefficients: np.ndarray | None = None) -> np.ndarray:
        offset, design = self.offset(stock), self.design(stock)
        if coefficients is None:
            coefficients = self._solve(design, offset)
        return offset + (design @ coefficients[..., None])[..., 0]

    def residuals(self, stock: Stock, coefficients: np.ndarray | None = None) -> np.ndarray:
        return np.sqrt(self.weights) * (self.observed - self.fitted(stock, coefficients))

    def _solve(self, design: np.ndarray, offset: np.ndarray) -> np.ndarray:
        solver = self._solver(design) if callable(self.regressors) else self._fixed_solver
        return (solver @ (self.observed - offset)[..., None])[..., 0]

    @cached_property
    def _fixed_solver(self) -> np.ndarray:
        return self._solver(np.asarray(self.regressors))

    def _solver(self, design: np.ndarray) -> np.ndarray:
        roots = np.sqrt(self.weights)
        # An impossible trial stock must give residuals that are not finite, not stop the SVD.
        finite = np.where(np.isfinite(design), design, 0)
        return np.linalg.pinv(finite * roots[:, None]) * roots


@dataclass(frozen=True, kw_only=True, eq=False)
class Multinomial(Term):
    """Proportions at age in the catch of some years; each weight is its year's sample size."""

    rows: np.ndarray

    @property
    def freedom(self) -> np.ndarray:
        return np.full(len(self.observed), 1 - len(self.rows) / len(self.observed))

    def fitted(self, stock: Stock, coefficients: np.ndarray | None = None) -> np.ndarray:
        catch = stock.catch[..., self.rows, :]
        proportions = catch / catch.sum(axis=-1, keepdims=True)
        # The floor keeps an age that is all but never caught from dividing by zero.
        return np.maximum(proportions.reshape(*catch.shape[:-2], -1), 1e-100)

    def residuals(self, stock: Stock, coefficients: np.ndarray | None = None) -> np.ndarray:
        """Deviance residuals, ±√(2n (o log(o/p) − o + p))."""
        expected = self.fitted(stock)
        excess = self.observed / expected - 1
        deviance = 2 * (xlog1py(1 + excess, excess) - excess)
        # Near a perfect fit that difference cancels to nothing, so use its series.
        series = excess**2 * (1 - excess * (1 / 3 - excess * (1 / 6 - excess / 10)))
        deviance = np.where(np.abs(excess) < 1e-3, series, deviance)
        return np.sign(excess) * np.sqrt(self.weights * expected * deviance)
