"""The weighted residuals of Parrack (1992), equations 3 and 4, and their derivatives."""

import numpy as np

from effn.size_based.data import SizeData
from effn.size_based.projection import Projection
from effn.size_based.smoothness import q_curvature

# Where logarithms are held, so that a fit which runs away ends without overflow.
_LARGEST_LOG = 60
# Integration error is not independent of the fitted stock: a smaller stock has less of it, which
# draws the total down. The weights therefore give it four times its estimated size.
CAUTION = 4**2


class Likelihood:
    """L⁻¹(q_s N_ts − Y_ts) for each survey, and then the penalty on the curvature of q.

    LLᵀ holds the variances of a survey's means, plus CAUTION times the covariance `added`. A point
    holds log final abundance, then z if it is free, then each distinct log q. Classes outside
    `data.estimated` have no fish on the final date.
    """

    def __init__(
        self,
        data: SizeData,
        errors: np.ndarray,
        added: np.ndarray,
        projection: Projection,
        q_sources: np.ndarray,
        *,
        fixed_z: float | None,
        smooth_q: bool,
    ) -> None:
        own_q = np.unique(q_sources[data.surveyed])
        self.free = np.append(data.estimated, fixed_z is None)
        self.shares_q = (q_sources[:, None] == own_q).astype(float)
        self._projection = projection
        self._means = np.nan_to_num(data.means)
        self._weights = 1 / errors
        self._added = self._weights[:, :, None] * added * self._weights[:, None, :]
        assumed = np.eye(errors.shape[1]) + CAUTION * self._added
        self._whiten = np.linalg.inv(np.linalg.cholesky(assumed))
        self._fixed_z = fixed_z
        self._largest_z = _LARGEST_LOG / np.ptp(data.survey_dates)
        curvature = q_curvature(data.midpoints[own_q]) if smooth_q else np.zeros((0, len(own_q)))
        self.penalty = np.pad(curvature, ((0, 0), (self.free.sum(), 0)))

    def start(self, final: np.ndarray, z: float) -> np.ndarray:
        """The point with this stock, and one q for all sizes that matches the surveys' sum."""
        z = z if self._fixed_z is None else self._fixed_z
        used = self._weights > 0
        q = self._means[used].sum() / np.abs(self._projection.abundance(final, z)[used]).sum()
        stock = np.append(np.log(final[self.free[:-1]]), [z] if self.free[-1] else [])
        return np.append(stock, np.full(self.shares_q.shape[1], np.log(q)))

    def unpack(self, point: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
        """Final abundance by class, z, and q by class."""
        estimated = self.free[:-1]
        values = np.exp(np.clip(point, -_LARGEST_LOG, _LARGEST_LOG))
        final = np.zeros(len(estimated))
        final[estimated] = values[: estimated.sum()]
        z = self._fixed_z
        if z is None:
            z = float(np.clip(point[estimated.sum()], -self._largest_z, self._largest_z))
        return final, z, self.shares_q @ values[self.free.sum() :]

    def survey_residuals(self, point: np.ndarray) -> np.ndarray:
        final, z, q = self.unpack(point)
        misses = q * self._projection.abundance(final, z) - self._means
        return self._whitened(misses[..., None]).ravel()

    def survey_jacobian(self, point: np.ndarray) -> np.ndarray:
        """Of `survey_residuals`, by final abundance itself, z if it is free, and each log q."""
        final, z, q = self.unpack(point)
        by_stock = q[:, None] * self._projection.derivatives(final, z)[..., self.free]
        by_q = (q * self._projection.abundance(final, z))[..., None] * self.shares_q
        return self._whitened(np.concatenate([by_stock, by_q], axis=-1))

    def residuals(self, point: np.ndarray) -> np.ndarray:
        return np.append(self.survey_residuals(point), self.penalty @ point)

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        """Of `residuals`, by the elements of `point`."""
        slopes, estimated = self.survey_jacobian(point), self.free[:-1]
        slopes[:, : estimated.sum()] *= self.unpack(point)[0][estimated]
        return np.vstack([slopes, self.penalty])

    def residual_covariances(self, correlations: np.ndarray) -> np.ndarray:
        """By survey, class and class, given the correlations of the sampling errors."""
        used = self._weights > 0
        sampling = correlations * used[:, :, None] * used[:, None, :]
        return self._whiten @ (sampling + self._added) @ self._whiten.mT

    def _whitened(self, by_survey: np.ndarray) -> np.ndarray:
        return (self._whiten @ (self._weights[..., None] * by_survey)).reshape(self._means.size, -1)
