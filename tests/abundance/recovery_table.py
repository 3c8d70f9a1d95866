"""Print estimated over true total on noise-free data, also where the classes are too wide.

Run as: PYTHONPATH=tests python tests/abundance/recovery_table.py
"""

from itertools import product

import numpy as np
import pandas as pd
from abundance_support import RECRUITMENT, exact_stock, pulses, row

import effn

CURVES = (
    {"shape": "von-bertalanffy", "asymptote": 120, "k": 0.17},
    {"shape": "von-bertalanffy", "asymptote": 100, "k": 0.3},
    {"shape": "gompertz", "asymptote": 120, "k": 0.25},
    {"shape": "logistic", "asymptote": 120, "k": 0.35},
)
RANDOM_STOCKS = 12


def random_stock(seed):
    """A pulsed stock with its own growth, loss, season and catches."""
    rng = np.random.default_rng(seed)
    curve = CURVES[seed % len(CURVES)]
    curve = {**curve, "asymptote": rng.integers(90, 131), "k": curve["k"] * rng.uniform(0.8, 1.2)}
    shares = rng.permutation([0.1, 0.3, 0.15]) * rng.uniform(0.8, 1.2, 3)
    return curve, {
        "recruitment": pulses(seed, rng.uniform(0, 1), rng.uniform(0.13, 0.33)),
        "z": rng.uniform(0.1, 0.3),
        "catches": dict(zip([2017.5, 2018.5, 2019.5], shares, strict=True)),
    }


def recover(name, curve, stock):
    for width, cv in product((0.5, 1, 2), (0, 0.05)):
        surveys, catches, truth = exact_stock(width=width, cv=cv, **curve, **stock)
        total = row(effn.abundance(surveys, catches, **curve), "total").estimate
        yield name, width, cv, total / truth.abundance.sum()


if __name__ == "__main__":
    stocks = [("random pulses", *random_stock(seed)) for seed in range(1, RANDOM_STOCKS + 1)]
    stocks += [(name, curve, {"recruitment": name}) for name, curve in product(RECRUITMENT, CURVES)]
    rows = [result for stock in stocks for result in recover(*stock)]
    table = pd.DataFrame(rows, columns=["recruitment", "width", "stated cv", "ratio"])
    summary = table.groupby(["recruitment", "width", "stated cv"]).ratio.agg(
        least="min", most="max", within=lambda ratio: (abs(ratio - 1) <= 0.02).sum(), stocks="size"
    )
    print(summary.round(3).to_string())
