"""The textbook age-length key: double sampling, with hauls entering only through n′."""

import numpy as np


def age_composition(
    lengths: np.ndarray, n_length: float, aged: np.ndarray
) -> tuple[np.ndarray, float]:
    """The age composition and its effective sample size.

    `lengths` is the length composition, `n_length` its n′, and `aged` the fish aged by length
    bin and age, with at least two in every bin.
    """
    in_bin = aged.sum(axis=1)
    key = aged / in_bin[:, None]
    ages = lengths @ key

    from_lengths = lengths @ (key - ages) ** 2 / n_length
    from_key = (lengths**2 / (in_bin - 1)) @ (key * (1 - key))
    return ages, (ages * (1 - ages)).sum() / (from_lengths + from_key).sum()
