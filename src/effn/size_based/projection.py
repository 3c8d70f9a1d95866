"""Abundance on each survey date, worked back from the final abundance and the catches."""

import numpy as np

from effn.size_based.data import SizeData
from effn.size_based.growth import Growth
from effn.size_based.integration import EdgeRule, Intervals


class Projection:
    """N_ts = e^(z(y_T − y_t)) ∫ N_T + Σ_k e^(z(c_k − y_t)) ∫ C_k, Parrack (1992), equation 2.

    Each integral runs over the sizes that class s of survey t has reached by the later date.
    """

    def __init__(self, data: SizeData, growth: Growth, rule: EdgeRule) -> None:
        edges, dates = data.edges, data.survey_dates
        self._rule = rule
        self._to_final = (dates[-1] - dates)[:, None]
        reached = growth.size_after(edges, self._to_final[:-1])
        # Classes of new recruits stay out of the interpolation: the fit would otherwise inflate
        # them, at no cost, to bend the density of their neighbours.
        first = min(int(np.searchsorted(edges, reached.min(), "right")) - 1, len(edges) - 2)
        self._older = slice(first, None)
        self._widths = np.diff(edges[first:])
        self._survivors = Intervals.between(reached, edges[first:])

        used = data.catches_used
        lags = data.catch_dates[used, None] - dates
        self._to_catch = np.maximum(lags, 0)
        self._caught = np.zeros((*lags.shape, len(edges) - 1))
        for caught, lag, catch in zip(self._caught, lags, data.catches[used], strict=True):
            taken = Intervals.between(growth.size_after(edges, lag[lag >= 0, None]), edges)
            caught[lag >= 0] = taken.fish(catch, rule(catch, np.diff(edges))[0])

    def abundance(self, final: np.ndarray, z: float) -> np.ndarray:
        """Fish by survey and class."""
        older = final[self._older]
        survivors = self._survivors.fish(older, self._rule(older, self._widths)[0])
        caught = np.einsum("kt,kts->ts", np.exp(z * self._to_catch), self._caught)
        return np.exp(z * self._to_final) * np.vstack([survivors, final]) + caught

    def derivatives(self, final: np.ndarray, z: float) -> np.ndarray:
        """Of `abundance`, along a third axis: by each class of `final`, then by z."""
        slopes = self._rule(final[self._older], self._widths)[1]
        by_final = np.zeros((len(self._to_final), len(final), len(final)))
        by_final[:-1, :, self._older] = (
            self._survivors.by_total + self._survivors.by_density @ slopes
        )
        by_final[-1] = np.eye(len(final))
        by_final *= np.exp(z * self._to_final)[..., None]
        # Doubling the final abundance doubles the survivors, so `by_final @ final` counts them.
        by_z = self._to_final * (by_final @ final) + np.einsum(
            "kt,kts->ts", self._to_catch * np.exp(z * self._to_catch), self._caught
        )
        return np.concatenate([by_final, by_z[..., None]], axis=-1)
