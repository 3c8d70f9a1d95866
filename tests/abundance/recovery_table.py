"""Print estimated over true total on noise-free data, also where the classes are too wide.

Run as: PYTHONPATH=tests python tests/abundance/recovery_table.py
"""

from itertools import product

import pandas as pd
from abundance_support import RECRUITMENT, exact_stock, row

import effn

CURVES = (
    {"shape": "von-bertalanffy", "asymptote": 120, "k": 0.17},
    {"shape": "von-bertalanffy", "asymptote": 100, "k": 0.3},
    {"shape": "gompertz", "asymptote": 120, "k": 0.25},
    {"shape": "logistic", "asymptote": 120, "k": 0.35},
)

if __name__ == "__main__":
    rows = []
    for curve, recruitment, width, cv in product(CURVES, RECRUITMENT, (1, 2), (0, 0.05)):
        surveys, catches, truth = exact_stock(recruitment, width=width, cv=cv, **curve)
        total = row(effn.abundance(surveys, catches, **curve), "total").estimate
        labels = {"recruitment": recruitment, **curve, "width": width, "stated cv": cv}
        rows.append({**labels, "ratio": total / truth.abundance.sum()})
    table = pd.DataFrame(rows).pivot_table(
        "ratio", ["recruitment", "shape", "k"], ["width", "stated cv"]
    )
    print(table.round(3).to_string())
