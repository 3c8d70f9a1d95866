"""The weighted residuals of Parrack (1992), equations 3 and 4, and their derivatives."""

import numpy as np

from effn.assessment.size.data import SizeData
from effn.assessment.size.projection import Projection

# Where logarithms are held, so that a fit which runs away ends without overflow.
_LARGEST_LOG = 60


class Likelihood:
    """(q_s N_ts − Y_ts)/σ[Y_ts], as a function of log final abundance and then z, if it is free.

    The best q for given abundances is a weighted regression through the origin, so the optimiser
    never sees q. A class that no survey found has no fish on the final date.
    """

    def __init__(
        self,
        data: SizeData,
        errors: np.ndarray,
        projection: Projection,
        q_sources: np.ndarray,
        fixed_z: float | None,
    ) -> None:
        self.projection = projection
        self.free = np.append(data.surveyed, fixed_z is None)
        self.shares_q = (q_sources[:, None] == np.unique(q_sources[data.surveyed])).astype(float)
        self._weights = 1 / errors
        self._observed = np.nan_to_num(data.means) * self._weights
        self._fixed_z = fixed_z
        self._largest_z = _LARGEST_LOG / np.ptp(data.survey_dates)

    def unpack(self, point: np.ndarray) -> tuple[np.ndarray, float]:
        """Final abundance by class, and z."""
        surveyed = self.free[:-1]
        final = np.zeros(len(surveyed))
        final[surveyed] = np.exp(np.clip(point[: surveyed.sum()], -_LARGEST_LOG, _LARGEST_LOG))
        if self._fixed_z is not None:
            return final, self._fixed_z
        return final, float(np.clip(point[-1], -self._largest_z, self._largest_z))

    def q(self, point: np.ndarray) -> np.ndarray:
        return self._regress(self._weighted(point))

    def residuals(self, point: np.ndarray) -> np.ndarray:
        fish = self._weighted(point)
        return (self._regress(fish) * fish - self._observed).ravel()

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        """Of the residuals, by the elements of `point`, with q following."""
        fish = self._weighted(point)
        q = self._regress(fish)
        slopes = self._slopes(point) * np.append(self.unpack(point)[0], 1)[self.free]
        pull = np.einsum("ts,tsp->sp", self._observed - 2 * q * fish, slopes)
        q_slopes = self.shares_q @ (self.shares_q.T @ pull / self._squares(fish)[:, None])
        return (q[:, None] * slopes + fish[..., None] * q_slopes).reshape(-1, len(point))

    def full_jacobian(self, point: np.ndarray) -> np.ndarray:
        """Of the residuals, by final abundance itself, z if it is free, and each distinct q."""
        fish = self._weighted(point)
        by_stock = self._regress(fish)[:, None] * self._slopes(point)
        by_q = fish[..., None] * self.shares_q
        return np.concatenate([by_stock, by_q], axis=-1).reshape(fish.size, -1)

    def residual_covariances(self, correlations: np.ndarray) -> np.ndarray:
        """By survey, class and class, given the correlations of the sampling errors."""
        return correlations

    def _weighted(self, point: np.ndarray) -> np.ndarray:
        return self._weights * self.projection.abundance(*self.unpack(point))

    def _slopes(self, point: np.ndarray) -> np.ndarray:
        derivatives = self.projection.derivatives(*self.unpack(point))
        return self._weights[..., None] * derivatives[..., self.free]

    def _squares(self, fish: np.ndarray) -> np.ndarray:
        return np.maximum((fish**2).sum(axis=0) @ self.shares_q, np.finfo(float).tiny)

    def _regress(self, fish: np.ndarray) -> np.ndarray:
        products = (fish * self._observed).sum(axis=0) @ self.shares_q
        return self.shares_q @ (products / self._squares(fish))


class GeneralisedLikelihood(Likelihood):
    """The same by generalised least squares, with the integration's error added to the variances.

    Each survey's residuals are multiplied by L⁻¹, where LLᵀ is their covariance.
    """

    def __init__(
        self,
        data: SizeData,
        errors: np.ndarray,
        projection: Projection,
        q_sources: np.ndarray,
        fixed_z: float | None,
        added: np.ndarray,
    ) -> None:
        super().__init__(data, errors, projection, q_sources, fixed_z)
        self._added = self._weights[:, :, None] * added * self._weights[:, None, :]
        self._whiten = np.linalg.inv(np.linalg.cholesky(np.eye(errors.shape[1]) + self._added))
        self._precision = self._whiten.mT @ self._whiten
        self._target = (self._precision @ self._observed[..., None])[..., 0]

    def residuals(self, point: np.ndarray) -> np.ndarray:
        return self._whitened(super().residuals(point)).ravel()

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        fish = self._weighted(point)
        q = self._regress(fish)
        slopes = self._slopes(point) * np.append(self.unpack(point)[0], 1)[self.free]
        direct = q[:, None] * slopes
        misfit = self._precision @ (self._observed - q * fish)[..., None]
        pull = (misfit * slopes - fish[..., None] * (self._precision @ direct)).sum(axis=0)
        return self._whitened(direct + fish[..., None] * self._solve(fish, pull))

    def full_jacobian(self, point: np.ndarray) -> np.ndarray:
        return self._whitened(super().full_jacobian(point))

    def residual_covariances(self, correlations: np.ndarray) -> np.ndarray:
        return self._whiten @ (correlations + self._added) @ self._whiten.mT

    def _whitened(self, rows: np.ndarray) -> np.ndarray:
        by_survey = rows.reshape(*self._observed.shape, -1)
        return (self._whiten @ by_survey).reshape(self._observed.size, -1)

    def _regress(self, fish: np.ndarray) -> np.ndarray:
        return self._solve(fish, (fish * self._target).sum(axis=0))

    def _solve(self, fish: np.ndarray, by_class: np.ndarray) -> np.ndarray:
        """The normal equations for q, with a right-hand side and an answer for each class."""
        products = np.einsum("ts,tsr,tr->sr", fish, self._precision, fish)
        normal = self.shares_q.T @ products @ self.shares_q
        np.fill_diagonal(normal, normal.diagonal().clip(min=np.finfo(float).tiny))
        return self.shares_q @ np.linalg.solve(normal, self.shares_q.T @ by_class)
