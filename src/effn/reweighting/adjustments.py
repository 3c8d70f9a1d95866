"""Write multipliers as the lines that each assessment program takes."""

import math
from typing import Any

import pandas as pd

from effn.reading.model_text import comment, figures

_SS3_FACTORS = {"length": 4, "age": 5}


def adjustment_block(fleets: pd.DataFrame, program: str, method: str, source: str) -> str:
    """Variance adjustments for a control file, or error_value_multiplier lines for Casal2.

    `fleets` has the columns kind, fleet, multiplier, current, self_weighted and conditional.
    """
    remarks = [f"effn reweight, method {method}, from {source}"]
    if fleets["current"].isna().any():
        remarks.append("The file does not give the adjustments in use: these take them to be 1.")
        remarks.append("If they are not, multiply each by its multiplier instead.")
    lines = list(map(comment, remarks))
    rows = [(row, *_adjustment(row)) for row in fleets.itertuples()]
    if program == "casal2":
        for row, value, remark in rows:
            lines += [comment(f"In @observation {row.fleet}: {remark}")]
            lines += [f"error_value_multiplier {figures(value)}"]
        return "\n".join(lines) + "\n"
    lines.append(comment("Stock Synthesis 3.30 control file; keep any other rows of this table."))
    lines.append("#_factor fleet value")
    for row, value, remark in rows:
        entry = f"{_SS3_FACTORS[row.kind]} {row.fleet} {figures(value)}"
        numbered = str(row.fleet).isascii() and str(row.fleet).isdigit()
        lines.append(
            f"{entry} {comment(f'{row.kind}: {remark}')}"
            if numbered
            else comment(f"{entry} (put in the fleet's number) {row.kind}: {remark}")
        )
    return "\n".join([*lines, "-9999 0 0"]) + "\n"


def _adjustment(row: Any) -> tuple[float, str]:
    """The new adjustment for a fleet, and how it came about."""
    current = 1.0 if math.isnan(row.current) else row.current
    if row.self_weighted:
        return current, "unchanged, as its Dirichlet-multinomial likelihood sets the weight"
    if math.isnan(row.multiplier):
        return current, "unchanged, as there is no estimate"
    value, ceiling = current * row.multiplier, max(1.0, current)
    remark = f"{current:.6g} x {row.multiplier:.6g}"
    if value > ceiling:
        remark += f" = {value:.6g}, held at {ceiling:g}"
    if row.conditional:
        remark += "; this also scales the fleet's conditional age-at-length data"
    return min(value, ceiling), remark
