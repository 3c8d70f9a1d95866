"""The sex ratio and effective sample size of a composition by sex and class."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from effn.hauls import Sample


@dataclass(frozen=True)
class SexRatio:
    """The first sex's share r of the composition, and its variance between hauls."""

    share: float
    variance: float
    fish: int


def sex_ratio(first: Sample, second: Sample) -> SexRatio:
    """r = Σ f/Σ t, with var r = h/(h − 1) Σ (f − r t)²/(Σ t)², the ratio estimator (Cochran 1977).

    f is a haul's weight for the first sex and t its weight for both. The variance is never less
    than for independent fish, and a single haul counts as one fish.
    """
    weights = pd.concat([_raw_weights(first), _raw_weights(second)], axis=1).fillna(0).to_numpy()
    weights = weights / weights.sum()
    share, hauls, fish = weights[:, 0].sum(), len(weights), first.fish + second.fish
    binomial = share * (1 - share)
    if hauls == 1:
        return SexRatio(share, binomial, fish)
    residuals = weights[:, 0] - share * weights.sum(axis=1)
    return SexRatio(share, max(hauls / (hauls - 1) * residuals @ residuals, binomial / fish), fish)


def joint_size(ratio: SexRatio, compositions: np.ndarray, sizes: np.ndarray) -> float:
    """The multinomial size with the same total variance as the vector (r o₁, (1 − r) o₂).

    With r₁ = r, r₂ = 1 − r and S = Σ o² for each sex, whose effective sample size is n,

        N = (1 − Σ r² S) / (Σ r² (1 − S)/n + var r Σ S)

    For independent fish this is n₁ + n₂. It is less where the sex ratio varies between hauls, or
    where one sex is known better than its share warrants.
    """
    squares = (compositions**2).sum(axis=1)
    shares = np.array([ratio.share, 1 - ratio.share])
    variance = shares**2 @ ((1 - squares) / sizes) + ratio.variance * squares.sum()
    return float(min((1 - shares**2 @ squares) / variance, ratio.fish))


def _raw_weights(sample: Sample) -> pd.Series:
    raw = sample.haul_sizes if sample.given_weights is None else sample.given_weights
    return pd.Series(raw, index=sample.haul_ids, dtype=float)
