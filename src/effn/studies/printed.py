"""The values that Candy (2008) prints in Tables 1 and 2, both for lengths."""

import numpy as np
import pandas as pd

from effn.studies.definition import Settings

TABLE_1 = pd.DataFrame(
    [
        ("pml", 50, -2.02, 1.10, 4.03, 4.66, 0.0610),
        ("pml", 100, -2.22, 1.27, 4.44, 4.90, 0.0132),
        ("pml", 150, -1.79, 1.41, 4.59, 4.78, 0.0126),
        ("mi", 50, -21.12, 39.58, 71.65, 96.49, 6.6013),
        ("mi", 100, -18.77, 45.00, 75.59, 100.81, 5.3729),
        ("mi", 150, -16.66, 43.99, 74.32, 94.00, 5.1519),
        ("dunn", 50, 1.71, 6.88, 11.44, 7.71, 0.0674),
        ("dunn", 100, 1.51, 6.82, 11.45, 7.88, 0.0502),
        ("dunn", 150, 1.87, 7.17, 11.80, 7.73, 0.0514),
        ("glm", 50, -0.24, 4.49, 8.93, 6.70, 0.0447),
        ("glm", 100, -0.65, 4.11, 8.64, 7.12, 0.0315),
        ("glm", 150, -0.48, 4.34, 8.62, 6.85, 0.0308),
    ],
    columns=["method", "fish", "q1", "mean", "q3", "sd", "relative_mse"],
)

TABLE_2 = pd.DataFrame(
    [
        (2, 50, 3.453, 3.902, 4.783, 3.727, 4.238, 5.131, 0.921),
        (2, 100, 6.197, 7.427, 8.805, 6.504, 7.842, 9.589, 0.947),
        (2, 150, 8.877, 11.060, 12.920, 10.010, 12.090, 14.100, 0.915),
        (3, 50, 0.878, 0.917, 0.979, 1.670, 1.829, 1.935, 0.501),
        (3, 100, 1.149, 1.225, 1.295, 2.781, 2.965, 3.176, 0.413),
        (3, 150, 1.354, 1.450, 1.556, 3.757, 4.053, 4.527, 0.358),
        (4, 50, 1.665, 1.976, 2.546, 1.910, 2.334, 2.712, 0.847),
        (4, 100, 2.546, 3.360, 4.286, 3.097, 3.824, 4.913, 0.879),
        (4, 150, 4.151, 5.115, 6.676, 4.516, 5.613, 6.927, 0.911),
        (5, 50, 0.880, 0.921, 0.990, 1.7585, 1.905, 2.066, 0.483),
        (5, 100, 1.181, 1.265, 1.347, 3.016, 3.290, 3.547, 0.384),
        (5, 150, 1.418, 1.534, 1.670, 4.283, 4.557, 4.926, 0.337),
    ],
    columns=[
        *("model", "fish", "full_q1", "full", "full_q3"),
        *("minimal_q1", "minimal", "minimal_q3", "ratio"),
    ],
)

_DESIGN = {"kind": "length", "years": 20, "hauls": 100, "phi": 10}


def beside_printed(
    table: pd.DataFrame, printed: pd.DataFrame, keys: list[str], options: Settings
) -> pd.DataFrame:
    """The table with `printed_` columns, which are empty where the design is not the paper's."""
    values = printed.set_index(keys).add_prefix("printed_")
    joined = table.join(values, on=keys)
    design = joined.assign(**{name: options[name] for name in _DESIGN if name not in joined})
    joined.loc[(design[list(_DESIGN)] != pd.Series(_DESIGN)).any(axis=1), values.columns] = np.nan
    return joined
