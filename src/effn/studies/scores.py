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
    coverage = _coverage(rows)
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


def log_accuracy(rows: pd.DataFrame) -> dict[str, Any]:
    """Scores on the scale of ratios, for rows that also have their survey's `squared_error`.

    z = estimate × squared error needs no definition of the truth: its mean should be 1, and that
    of z − log z − 1 small. Failed fits count as in `accuracy`.
    """
    found, replicates = rows["estimate"].where(np.isfinite(rows["estimate"])), rows["replicate"]
    ratio, z = found / rows["truth"], found * rows["squared_error"]
    square, square_error = mean_and_error(np.log(ratio) ** 2, replicates)
    scores = {
        "ratio": median_and_error(ratio, replicates),
        "rms_log_error": (np.sqrt(square), square_error / (2 * np.sqrt(square)) if square else 0.0),
        "coverage": _coverage(rows),
        "upper_to_lower": median_and_error(rows["upper"] / rows["lower"], replicates),
        "z": mean_and_error(z, replicates),
        "z_loss": mean_and_error(z - np.log(z.where(z > 0)) - 1, replicates),
    }
    columns: dict[str, Any] = {"fits": len(rows), "failed": int(ratio.isna().sum())}
    for name, (score, error) in scores.items():
        columns |= {name: score, f"{name}_mcse": error}
    return columns


def median_and_error(values: pd.Series, replicates: pd.Series) -> tuple[float, float]:
    """The median, and a Monte Carlo error from that of the share below it (Woodruff 1952)."""
    if (values := values.dropna()).empty:
        return np.nan, np.nan
    error = mean_and_error(values <= values.median(), replicates)[1]
    if np.isnan(error):
        return values.median(), np.nan
    with np.errstate(invalid="ignore"):
        low, high = values.quantile([max(0.5 - 2 * error, 0), min(0.5 + 2 * error, 1)])
    return values.median(), (high - low) / 4


def _coverage(rows: pd.DataFrame) -> tuple[float, float]:
    if rows["lower"].isna().all():
        return np.nan, np.nan
    return mean_and_error(rows["truth"].between(rows["lower"], rows["upper"]), rows["replicate"])
