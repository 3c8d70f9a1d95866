"""Count the fish between any two sizes when only the totals of size classes are known.

Within a class the density is the parabola that holds the class's total and meets a given density
at each edge, so no fish is made or lost. The two rules differ only in those edge densities.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

# From class totals and widths to the densities at the edges and their derivatives by total.
EdgeRule = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def monotone(totals: np.ndarray, widths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Slopes of a cubic spline through the cumulative totals, limited so that it never falls.

    A parabola stays above zero if each end lies between 0 and 3 times its mean.
    """
    slopes = _spline_slopes(tuple(widths)).copy()
    unlimited = slopes @ totals
    density = totals / widths
    classes = np.arange(len(totals))
    below, above = np.append(0, classes), np.append(classes, classes[-1])
    sparser = np.where(density[below] < density[above], below, above)
    steep = unlimited > 3 * density[sparser]
    slopes[steep | (unlimited < 0)] = 0
    slopes[steep, sparser[steep]] = 3 / widths[sparser[steep]]
    return slopes @ totals, slopes


@lru_cache(maxsize=8)
def _spline_slopes(widths: tuple[float, ...]) -> np.ndarray:
    edges = np.append(0, np.cumsum(widths))
    return CubicSpline(edges, np.tri(len(edges), len(widths), -1))(edges, 1)


def trapezoid(totals: np.ndarray, widths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """f_s = 2 (F_s − F_(s+1) + F_(s+2) − ...), Parrack (1992). It can be negative."""
    count = len(totals)
    steps = np.arange(count) - np.arange(count + 1)[:, None]
    slopes = np.where(steps >= 0, 2 - 4 * (steps % 2), 0) / widths
    return slopes @ totals, slopes


EDGE_RULES: dict[str, EdgeRule] = {"monotone": monotone, "trapezoid": trapezoid}


@dataclass(frozen=True)
class Intervals:
    """The fish between successive sizes, as linear in class totals and edge densities."""

    by_total: np.ndarray
    by_density: np.ndarray

    @classmethod
    def between(cls, sizes: np.ndarray, edges: np.ndarray) -> "Intervals":
        """Intervals along the last axis of `sizes`; there are no fish outside `edges`."""
        widths = np.diff(edges)
        part = np.clip((sizes[..., None] - edges[:-1]) / widths, 0, 1)
        # Cubic Hermite basis for the fish below each size.
        by_total = part**2 * (3 - 2 * part)
        by_density = np.zeros((*sizes.shape, len(edges)))
        by_density[..., :-1] = widths * part * (1 - part) ** 2
        by_density[..., 1:] -= widths * part**2 * (1 - part)
        return cls(np.diff(by_total, axis=-2), np.diff(by_density, axis=-2))

    def fish(self, totals: np.ndarray, densities: np.ndarray) -> np.ndarray:
        return self.by_total @ totals + self.by_density @ densities
