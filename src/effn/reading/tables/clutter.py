"""Find the rows of a table that are not data: blanks, repeated headers, remarks and totals."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from effn.reading.tables.column import Column, containing, rows_of
from effn.reading.tables.names import TOTAL_HINT, is_total, plain
from effn.reading.tables.numbers import is_number

_RULE = re.compile(r"[-=_+:| ]{3,}")


def find_clutter(names: Sequence[str], cells: Sequence[Any]) -> dict[str, np.ndarray]:
    """The positions of such rows, by kind. Only rows that begin oddly are looked at in full."""
    odd = containing(cells[0], r"^\s*(?:[^\s\d]|$)")
    heading = "".join(re.findall(r"[^\W\d]+", names[0])[:1]) or "$"
    suspect = containing(cells[0], rf"^[\s\xa0]*(?:$|#|[-=_+:|]{{3}}|{heading})|{TOTAL_HINT}")
    if not names[0] and len(names) > 1:
        suspect = suspect | containing(cells[1], TOTAL_HINT)
    # Footnotes can say anything, but only at the foot.
    suspect = suspect | (odd & (np.arange(len(odd)) >= len(odd) - 20))
    positions = np.flatnonzero(suspect)
    columns = [rows_of(column, positions) for column in cells]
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


def _spells(name: str, text: str) -> bool:
    return plain(text) == plain(name) != ""


def _kinds(names: Sequence[str], columns: list[Column], *, numbered: bool) -> dict[str, np.ndarray]:
    rows = len(columns[0].codes)
    filled, numbers, headings = (np.zeros(rows, int) for _ in range(3))
    total = np.zeros(rows, bool)
    for name, column in zip(names, columns, strict=True):
        # R's row names come before a row's label.
        total |= (filled <= (not names[0])) & column.where(is_total)
        filled += column.where(lambda text: text and not _RULE.fullmatch(text))
        numbers += column.where(is_number)
        headings += column.where(partial(_spells, name))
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
