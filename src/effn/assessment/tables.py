"""A fit's estimates as tables, each with its interval."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from effn.assessment.advice import Biology, per_recruit, project, reference_points
from effn.assessment.fitting import Fit, Interval, Quantity
from effn.assessment.stock import Stock

IntervalOf = Callable[[Quantity], Interval]
BY_YEAR = ("spawning_biomass", "recruits", "fishing_mortality")
_PROJECTED = ("fishing_mortality", "catch", "spawning_biomass")


def yearly_table(fit: Fit, biology: Biology, interval_of: IntervalOf) -> pd.DataFrame:
    """Spawning biomass, recruits and the highest F at age; all NaN unless the fit is sound."""

    def values(stock: Stock) -> list[np.ndarray]:
        spawning = biology.spawning_biomass(stock)
        return [spawning, stock.numbers[:, 0], stock.fishing_mortality.max(axis=1)]

    columns = _columns(BY_YEAR, interval_of(values))
    shown = columns if fit.sound else dict.fromkeys(columns, np.nan)
    return pd.DataFrame({"year": fit.stock.grid.years, **shown})


def advice_tables(
    fit: Fit, biology: Biology, interval_of: IntervalOf, f_multipliers: Sequence[float]
) -> dict[str, pd.DataFrame]:
    """Selectivity, reference points, the per-recruit curves and a projection."""
    stock = fit.stock
    selectivity = _columns(["selectivity"], interval_of(lambda trial: trial.selectivity[-1:]))
    selectivity["selectivity_upper"] = np.minimum(selectivity["selectivity_upper"], 1)
    points = reference_points(stock, biology)
    bounds = interval_of(lambda trial: reference_points(trial, biology).to_numpy())
    future = interval_of(
        lambda trial: project(trial, biology, f_multipliers)[list(_PROJECTED)].to_numpy().T
    )
    years = project(stock, biology, f_multipliers)["year"]
    highest = np.nanmax([1, 1.2 * stock.fishing_mortality[-1].max(), 1.2 * points["f_40"]])
    return {
        "selectivity": pd.DataFrame({"age": stock.grid.ages, **selectivity}),
        "reference_points": pd.DataFrame({"quantity": points.index, **bounds._asdict()}),
        "per_recruit": per_recruit(stock, biology, np.linspace(0, highest, 51)),
        "projection": pd.DataFrame({"year": years, **_columns(_PROJECTED, future)}),
    }


def _columns(names: Sequence[str], bounds: Interval) -> dict[str, np.ndarray]:
    return {
        name + ending: part[row]
        for row, name in enumerate(names)
        for ending, part in zip(("", "_lower", "_upper"), bounds, strict=True)
    }
