"""Bias, error, width and coverage of estimates, with their Monte Carlo errors."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd


def per_group(
    rows: pd.DataFrame, by: Sequence[str], score: Callable[[pd.DataFrame], dict[str, Any]]
) -> pd.DataFrame:
    """A row of scores for each group, in order of appearance."""
    return pd.DataFrame(
        {**dict(zip(by, labels, strict=True)), **score(group)}
        for labels, group in rows.groupby(list(by), sort=False, dropna=False)
    )


def mean_and_error(values: pd.Series, replicates: pd.Series) -> tuple[float, float]:
    """The mean of the values that exist, and its Monte Carlo standard error.

    Years within a replicate may be dependent, so the error comes from the replicates' totals.
    """
    values = values.dropna().astype(float)
    if values.empty or not np.isfinite(values).all():
        return float(values.mean()), np.nan
    totals = (values - values.mean()).groupby(replicates).sum()
    spread = np.sqrt(len(totals) * totals.var()) if len(totals) > 1 else np.nan
    return float(values.mean()), float(spread / len(values))


def percent_error(rows: pd.DataFrame) -> pd.Series:
    """100 (estimate − truth)/truth; NaN where there is no finite estimate."""
    return (100 * (rows["estimate"] / rows["truth"] - 1)).where(np.isfinite(rows["estimate"]))


def accuracy(rows: pd.DataFrame) -> dict[str, Any]:
    """Scores of rows with `replicate`, `truth`, `estimate`, `lower` and `upper`.

    Bias, RMS error and width are percentages of the truth. A fit without a finite estimate is
    counted under `failed`, and its interval, if the method gives intervals, as a miss.
    """
    error, replicates = percent_error(rows), rows["replicate"]
    bias, bias_error = mean_and_error(error, replicates)
    square, square_error = mean_and_error(error**2, replicates)
    width, width_error = mean_and_error(
        100 * (rows["upper"] - rows["lower"]) / rows["truth"], replicates
    )
    covered = rows["truth"].between(rows["lower"], rows["upper"])
    has_intervals = rows["lower"].notna().any()
    coverage = mean_and_error(covered, replicates) if has_intervals else (np.nan, np.nan)
    return {
        "fits": len(rows),
        "failed": int(error.isna().sum()),
        "bias": bias,
        "bias_mcse": bias_error,
        "rms_error": np.sqrt(square),
        "rms_error_mcse": square_error / (2 * np.sqrt(square)) if square else 0.0,
        "width": width,
        "width_mcse": width_error,
        "coverage": coverage[0],
        "coverage_mcse": coverage[1],
    }
