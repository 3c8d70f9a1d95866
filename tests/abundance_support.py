"""Noise-free size data, made by following birth dates and sharing no code with the estimator."""

import numpy as np
import pandas as pd
from scipy.stats import norm

SURVEY_DATES = (2017.0, 2018.0, 2019.0, 2020.0)
CATCHES = {2017.5: 0.1, 2018.5: 0.3, 2019.5: 0.15}
RECRUIT_SIZE = 30
_FIRST_YEAR = 1960


def pulses(seed, peak, spread):
    """One pulse of recruits a year, of a strength that varies twentyfold."""
    strengths = np.random.default_rng(seed).uniform(1, 20, 62)
    return lambda dates: sum(
        1e3 * strength * norm.pdf(dates, _FIRST_YEAR + year + peak, spread)
        for year, strength in enumerate(strengths)
    )


RECRUITMENT = {
    "constant": lambda dates: np.full(len(dates), 1e4),
    "cyclic": lambda dates: 1e4 * (1 + 0.5 * np.sin(dates)),
    "seasonal": pulses(0, 0.4, 0.27),
}


def time_to_reach(sizes, asymptote, k, shape):
    """The textbook curves, solved for the time since recruitment."""
    sizes = np.minimum(sizes, asymptote * (1 - 1e-12))
    gap = {
        "von-bertalanffy": lambda size: asymptote - size,
        "gompertz": lambda size: np.log(asymptote / size),
        "logistic": lambda size: asymptote / size - 1,
    }[shape]
    return np.log(gap(RECRUIT_SIZE) / gap(sizes)) / k


def exact_stock(
    recruitment="cyclic",
    *,
    width=1.0,
    asymptote=120,
    k=0.17,
    shape="von-bertalanffy",
    z=0.2,
    survey_dates=SURVEY_DATES,
    catches=CATCHES,
    cv=0.0,
):
    """Survey and catch tables, and the truth by class. `catches` maps a date to the share taken."""
    edges = np.arange(RECRUIT_SIZE, asymptote + width, width)
    ages = time_to_reach(edges, asymptote, k, shape)
    steps = np.linspace(_FIRST_YEAR, 2021, 61 * 400 + 1)
    born = (steps[1:] + steps[:-1]) / 2
    recruits = RECRUITMENT.get(recruitment, recruitment)(born) * np.diff(steps)
    fishing = {**dict.fromkeys(np.arange(_FIRST_YEAR, 2017) + 0.5, 0.15), **catches}

    def alive_on(date):
        fish = recruits * np.exp(-z * (date - born)) * (born < date)
        for when, share in fishing.items():
            if when < date:
                fish[born < when] *= 1 - share
        return -np.diff(np.interp(date - ages, steps, np.append(0, np.cumsum(fish))))

    def table(dates, **values):
        index = pd.MultiIndex.from_product([dates, edges[:-1]], names=["date", "length"])
        return pd.DataFrame({n: np.ravel(v) for n, v in values.items()}, index).reset_index()

    q = 0.25 / (1 + np.exp(-(edges[:-1] - 45) / 5))
    stock = np.array([alive_on(date) for date in survey_dates])
    return (
        table(survey_dates, mean=q * stock, variance=(cv * q * stock) ** 2),
        table(list(catches), catch=[alive_on(date) * share for date, share in catches.items()]),
        pd.DataFrame({"length": edges[:-1], "abundance": stock[-1], "q": q}),
    )


def row(result, parameter):
    return result.table.set_index("parameter").loc[parameter]
