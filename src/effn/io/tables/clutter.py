"""Find the rows of a table that are not data: blanks, repeated headers, remarks and totals."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from effn.io.tables.column import Column
from effn.io.tables.names import is_total, plain
from effn.io.tables.numbers import is_number

_RULE = re.compile(r"[-=_+:| ]{3,}")


def find_clutter(names: Sequence[str], cells: Sequence[Any]) -> dict[str, np.ndarray]:
    """The positions of such rows, by kind. Only rows that begin oddly are looked at in full."""
    first = Column.of(cells[0])
    odd = first.where(lambda text: not text[:1].isdigit() or is_total(text))
    first_name = plain(names[0])
    suspect = first.where(
        lambda text: (
            not text
            or text.startswith("#")
            or is_total(text)
            or plain(text) == first_name
            or _RULE.fullmatch(text)
        )
    )
    if not names[0] and len(names) > 1:
        suspect |= Column.of(cells[1]).where(is_total)
    # Footnotes can say anything, but only at the foot.
    suspect[-20:] |= odd[-20:]
    positions = np.flatnonzero(suspect)
    columns = [Column.of(_take(column, positions)) for column in cells]
    kinds = _kinds(names, columns, numbered=2 * odd.sum() < len(odd))
    if 3 * kinds["total"].sum() > 2 * len(odd):
        # With so few other rows, "total" is a label, as in total catch.
        kinds["total"][:] = False
    lone = kinds.pop("lone")
    other = np.any(list(kinds.values()), axis=0)
    skippable = np.zeros(len(odd), bool)
    skippable[positions] = lone | other
    last_data = len(odd) - 1 - np.argmin(skippable[::-1]) if not skippable.all() else len(odd)
    kinds["remark"] |= lone & ~other & (positions > last_data)
    return {kind: positions[found] for kind, found in kinds.items()}


def _take(cells: Any, positions: np.ndarray) -> Any:
    return cells.iloc[positions] if isinstance(cells, pd.Series) else cells.take(positions)


def _kinds(names: Sequence[str], columns: list[Column], *, numbered: bool) -> dict[str, np.ndarray]:
    rows = len(columns[0].codes)
    filled, numbers, headings = (np.zeros(rows, int) for _ in range(3))
    total = np.zeros(rows, bool)
    for name, column in zip(names, columns, strict=True):
        # R's row names come before a row's label.
        total |= (filled <= (not names[0])) & column.where(is_total)
        filled += column.where(lambda text: text and not _RULE.fullmatch(text))
        numbers += column.where(is_number)
        headings += column.where(lambda text, name=name: text and plain(text) == plain(name))
    named = sum(bool(plain(name)) for name in names)
    wordy = sum(not is_number(name) for name in names if plain(name))
    header = (headings == named) & (wordy > 0)
    comment = columns[0].where(lambda text: re.match(r"#(?!\d|N/A|[A-Z/0]+[!?])", text))
    remark = comment & (numbered | (numbers == 0)) & ~header
    if not numbered:
        # Among names of vessels or seasons, 'Sum' is one more unless it ends the table.
        total[:-1] &= ~columns[0].where(lambda text: text.lower() in ("sum", "suma"))[:-1]
    return {
        "blank": filled == 0,
        "header": header,
        "remark": remark,
        "total": total & ~header & ~remark,
        "lone": (numbers == 0) & (2 * filled <= len(names)),
    }
