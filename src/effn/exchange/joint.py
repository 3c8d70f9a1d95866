"""The sex ratio and effective sample size of a composition by sex and class."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from effn.hauls import Sample


@dataclass(frozen=True)
class SexRatio:
    """The first sex's share r of the composition, and its variance between hauls.

    `correlations` say, for each sex, how its share moves with its own composition.
    """

    share: float
    variance: float
    fish: int
    correlations: tuple[float, float] = (0.0, 0.0)


def sex_ratio(first: Sample, second: Sample) -> SexRatio:
    """r = Σ f/Σ t, with the ratio estimator's variance h/(h − 1) Σ (f − r t)²/(Σ t)².

    f is a haul's weight for the first sex and t its weight for both. The variance is never less
    than for independent fish, and a single haul counts as one fish.
    """
    weights = pd.concat([_raw_weights(first), _raw_weights(second)], axis=1).fillna(0)
    weights /= weights.to_numpy().sum()
    share, hauls, fish = weights[0].sum(), len(weights), first.fish + second.fish
    binomial = share * (1 - share)
    if hauls == 1:
        return SexRatio(share, binomial, fish)
    residuals = weights[0] - share * weights.sum(axis=1)
    variance = max(hauls / (hauls - 1) * (residuals**2).sum(), binomial / fish)
    correlations = _correlation(first, residuals), _correlation(second, -residuals)
    return SexRatio(share, variance, fish, correlations)


def joint_size(ratio: SexRatio, compositions: np.ndarray, sizes: np.ndarray) -> float:
    """The multinomial size with the same total variance as the vector (r o₁, (1 − r) o₂).

    Let each sex have share r, effective sample size n, S = Σ o² and correlation c. Its half of
    the vector varies by a² = r² (1 − S)/n through its classes and by b² = S var r through its
    share, so to first order

        N = (1 − Σ r² S) / Σ (a² + b² + 2abc)

    For independent fish this is n₁ + n₂. It is less where the sex ratio varies between hauls, or
    where one sex is known better than its share warrants.
    """
    squares = (compositions**2).sum(axis=1).clip(max=1)
    shares = np.array([ratio.share, 1 - ratio.share])
    by_class, by_share = shares * np.sqrt((1 - squares) / sizes), np.sqrt(ratio.variance * squares)
    variance = (by_class**2 + by_share**2 + 2 * by_class * by_share * ratio.correlations).sum()
    return float(1 / max(variance / (1 - shares**2 @ squares), 1 / ratio.fish))


def _raw_weights(sample: Sample) -> pd.Series:
    raw = sample.haul_sizes if sample.given_weights is None else sample.given_weights
    return pd.Series(raw, index=sample.haul_ids, dtype=float)


def _correlation(sample: Sample, share_residuals: pd.Series) -> float:
    """Between hauls' pull on a sex's share and their pull on its classes, from -1 to 1."""
    pulls = sample.weights[:, None] * (sample.haul_proportions - sample.composition)
    covariance = share_residuals.loc[sample.haul_ids].to_numpy() @ pulls @ sample.composition
    scale = (share_residuals**2).sum() * (pulls**2).sum() * (sample.composition**2).sum()
    return float(covariance / np.sqrt(scale)) if scale > 1e-24 else 0.0
