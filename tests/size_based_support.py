"""Noise-free size data, made by following birth dates and sharing no code with the estimator."""

import numpy as np
import pandas as pd
from scipy.special import expit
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
GEARS = {
    "logistic": lambda size: 0.25 / (1 + np.exp(-(size - 45) / 5)),
    "dome": lambda size: 0.25 * np.exp(-0.5 * ((size - 65) / 22) ** 2),
    "rising": lambda size: 0.2 * (size / 100) ** 2,
    "steep": lambda size: 0.005 + 0.25 / (1 + np.exp(-(size - 50) / 1.2)),
    "step": lambda size: np.where(size < 55, 0.075, 0.25),
}
CURVES = (
    {"shape": "von-bertalanffy", "asymptote": 120, "k": 0.17},
    {"shape": "von-bertalanffy", "asymptote": 100, "k": 0.3},
    {"shape": "gompertz", "asymptote": 120, "k": 0.25},
    {"shape": "logistic", "asymptote": 120, "k": 0.35},
)


def random_stock(seed):
    """A growth curve, and the other arguments of `exact_stock` for a stock that comes in pulses."""
    rng = np.random.default_rng(seed)
    curve = CURVES[seed % len(CURVES)]
    curve = {**curve, "asymptote": rng.integers(90, 131), "k": curve["k"] * rng.uniform(0.8, 1.2)}
    shares = rng.permutation([0.1, 0.3, 0.15]) * rng.uniform(0.8, 1.2, 3)
    return curve, {
        "recruitment": pulses(seed, rng.uniform(0, 1), rng.uniform(0.13, 0.33)),
        "z": rng.uniform(0.1, 0.3),
        "catches": dict(zip(CATCHES, shares, strict=True)),
    }


def varied_stock(seed):
    """The same, with its own dates, survey gear and fishery selection."""
    curve, stock = random_stock(seed)
    rng = np.random.default_rng([seed, 1])
    dates = np.array(list(CATCHES)) + rng.uniform(-0.25, 0.25, len(CATCHES))
    return curve, stock | {
        "survey_dates": (SURVEY_DATES + rng.uniform(-0.2, 0.2, len(SURVEY_DATES))).round(2),
        "catches": dict(zip(dates.round(2), stock["catches"].values(), strict=True)),
        "gear": rng.choice(["logistic", "dome", "rising", "steep"]),
        "half_fished_at": rng.uniform(0, 2),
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
    half_fished_at=-np.inf,
    gear="logistic",
    cv=0.0,
):
    """Survey and catch tables, and the truth by class.

    `catches` maps a date to the share taken of old fish; half that share is taken of fish that
    recruited `half_fished_at` years before.
    """
    edges = np.arange(RECRUIT_SIZE, asymptote + width, width)
    ages = time_to_reach(edges, asymptote, k, shape)
    steps = np.linspace(_FIRST_YEAR, 2021, 61 * 400 + 1)
    born = (steps[1:] + steps[:-1]) / 2
    recruits = RECRUITMENT.get(recruitment, recruitment)(born) * np.diff(steps)
    fishing = {**dict.fromkeys(np.arange(_FIRST_YEAR, 2017) + 0.5, 0.15), **catches}

    def taken(date):
        return fishing[date] * (born < date) * expit(3 * (date - born - half_fished_at))

    def alive_on(date, share=1):
        fish = share * recruits * np.exp(-z * (date - born)) * (born < date)
        for when in fishing:
            if when < date:
                fish *= 1 - taken(when)
        return -np.diff(np.interp(date - ages, steps, np.append(0, np.cumsum(fish))))

    def table(dates, **values):
        index = pd.MultiIndex.from_product([dates, edges[:-1]], names=["date", "length"])
        return pd.DataFrame({n: np.ravel(v) for n, v in values.items()}, index).reset_index()

    q = GEARS[gear](edges[:-1])
    stock = np.array([alive_on(date) for date in survey_dates])
    return (
        table(survey_dates, mean=q * stock, variance=(cv * q * stock) ** 2),
        table(list(catches), catch=[alive_on(date, taken(date)) for date in catches]),
        pd.DataFrame({"length": edges[:-1], "abundance": stock[-1], "q": q}),
    )


def row(result, parameter):
    return result.table.set_index("parameter").loc[parameter]
