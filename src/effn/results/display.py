"""Arrange a long result table with a row for each year and its methods side by side."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from effn.sampling_error import cautions as row_notes


def rounded(value: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if value >= 20 else f"{value:.1f}"


def with_interval(row: dict[str, Any], name: str) -> str:
    """'415 (380 to 452)', or the value alone if it has no interval."""
    lower, upper = row[f"{name}_lower"], row[f"{name}_upper"]
    interval = "" if math.isnan(lower) else f" ({rounded(lower)} to {rounded(upper)})"
    return rounded(row[name]) + interval


def side_by_side(
    table: pd.DataFrame, by: Sequence[str], cells: Callable[[dict[str, Any]], dict[str, str]]
) -> pd.DataFrame:
    """`cells` gives the columns that one method's row adds; notes become footnote marks."""
    key = row_notes.footnotes(table)
    lines: dict[tuple[Any, ...], dict[str, str]] = {}
    notes: dict[tuple[Any, ...], list[str]] = {}
    for row in table.to_dict("records"):
        labels = {name: str(row[name]) for name in (*by, "year")}
        year = tuple(labels.values())
        lines.setdefault(year, labels).update(cells(row))
        notes.setdefault(year, []).append(row["note"])
    summary = pd.DataFrame(lines.values())
    if key:
        summary["note"] = [row_notes.marks(year, key) for year in notes.values()]
    return summary
