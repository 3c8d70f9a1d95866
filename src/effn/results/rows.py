"""A result's table has its notes as text. Code works on the same rows with the notes as values."""

from typing import Any

import pandas as pd

from effn.notes import note_cell
from effn.results.format_1 import cell_notes
from effn.results.result import Result


def with_sentences(rows: pd.DataFrame) -> pd.DataFrame:
    """The table that users see, from rows whose `note` column holds values."""
    return rows.assign(note=[note_cell(notes) for notes in rows["note"]])


def tabulated(rows: pd.DataFrame) -> dict[str, Any]:
    """The `table` and `note_values` of a result with these rows."""
    table = with_sentences(rows)
    return {"table": table, "note_values": dict(zip(table["note"], rows["note"], strict=True))}


def noted_rows(result: Result) -> pd.DataFrame:
    """The reverse of `tabulated`."""
    known, cells = result.note_values, result.table["note"]
    return result.table.assign(note=[known.get(cell) or cell_notes(cell) for cell in cells])
