"""Shorten a long run of likelihood terms to a few, by Gaussian quadrature.

A cell's Σ_k T_k log(α + k) is the integral of log(α + eᵗ) against the weights T_k at t = log k.
That function is analytic within π of the real axis whatever α is, so a handful of Gauss nodes
give the sum to about ten digits, however many fish the hauls hold.
"""

import numpy as np

from effn.likelihood import Terms


def shortened(terms: Terms) -> tuple[np.ndarray, Terms]:
    """Each cell's weight on log α itself, and as few other terms as give the same sums."""
    first = terms.offset == 0
    starts = np.flatnonzero(first)
    cells, offsets, weights = [], [], []
    for cell, (start, stop) in enumerate(zip(starts, [*starts[1:], len(first)], strict=True)):
        offset, weight = terms.offset[start + 1 : stop], terms.weight[start + 1 : stop]
        nodes = int(3 + 1.5 * np.log(stop - start))
        if len(offset) > nodes:
            log_offset, weight = _gauss_rule(np.log(offset), weight, nodes)
            offset = np.exp(log_offset)
        cells.append(np.full(len(offset), cell))
        offsets.append(offset)
        weights.append(weight)
    return terms.weight[first], Terms(*map(np.concatenate, (cells, offsets, weights)))


def _gauss_rule(points: np.ndarray, mass: np.ndarray, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Golub and Welsch's (1969) rule for a discrete measure, by the Lanczos process."""
    basis = np.empty((nodes, len(points)))
    basis[0] = np.sqrt(mass / mass.sum())
    for step in range(1, nodes):
        vector = points * basis[step - 1]
        for _ in range(2):  # Once leaves rounding error that grows with each step.
            vector -= (basis[:step] @ vector) @ basis[:step]
        basis[step] = vector / np.sqrt(vector @ vector)
    places, vectors = np.linalg.eigh((basis * points) @ basis.T)
    return places, mass.sum() * vectors[0] ** 2
