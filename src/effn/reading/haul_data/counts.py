"""Count the fish of a long or wide table by haul and class."""

import numpy as np
import pandas as pd

from effn.errors import InputError
from effn.hauls import label_order
from effn.notes import Note, caution
from effn.reading.bins import assign_bins, check_bins, tidy_classes
from effn.reading.haul_data.columns import Columns
from effn.reading.haul_data.identity import Identity
from effn.reading.table import Table
from effn.reading.tables import limits
from effn.reading.tables.names import is_missing
from effn.reading.tables.numbers import class_edge, is_number

_MOST_UNBINNED = 500
_MANY_UNBINNED = 200
_NO_CLASS = caution(
    "no-class", "Left out {lost:,} of {fish:,} fish whose {kind} is missing ({rows})."
)
_UNBINNED = caution(
    "unbinned",
    "{source} has {values:,} different {kind} values, from {low:g} to {high:g}, and each would be "
    "a class. The effective sample size depends on the classes, so give your assessment's bins, "
    "such as --bins {bins}.",
)
_CODE = caution(
    "class-code",
    "Some fish have {kind} {value}, far from the rest. They are counted; if that means missing, "
    "write NA.",
)
_SPLIT = caution(
    "split-class",
    "The bin edge {edge:g} is not an edge of the file's classes. Each class went whole into the "
    "bin that holds its lower edge.",
)


def count_fish(
    table: Table, columns: Columns, identity: Identity, edges: np.ndarray | None, notes: list[Note]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The counts by unit and class, the classes, and which rows of the table hold fish."""
    if columns.class_ is None:
        return _count_wide(table, columns, identity, edges, notes)
    values, codes = _class_values(table, columns.class_, columns.kind, binned=edges is not None)
    known = codes >= 0
    fish = np.ones(len(table), np.int64)
    if columns.count is not None:
        blank = table.is_missing(columns.count)
        table.refuse(blank & known, columns.count, "is missing. Write 0 if there were no fish.")
        fish = fish_measured(table, columns.count)
    if (lost := ~known & (fish > 0)).any():
        rows = table.name_rows(lost)
        notes.append(
            _NO_CLASS(lost=fish[lost].sum(), fish=fish.sum(), kind=columns.kind, rows=rows)
        )
    has_fish = known & (fish > 0)
    codes, fish = codes[has_fish], fish[has_fish]
    totals = np.bincount(codes, fish, len(values))
    labels = table.column(columns.class_).texts[: limits.CLASSES].tolist()
    classes, places = _classes(table, values, totals, labels, columns.kind, edges, notes)
    counts = _empty_counts(table, identity, classes)
    np.add.at(counts.reshape(-1), identity.units[has_fish] * len(classes) + places[codes], fish)
    return counts, classes, has_fish


def fish_measured(table: Table, column: str) -> np.ndarray:
    """Whole numbers of fish, with 0 for an empty cell."""
    values = np.nan_to_num(table.numbers(column, allow_missing=True, grouped=True), copy=False)
    table.refuse(values < 0, column, "is negative. A count is the number of fish measured.")
    table.refuse(
        abs(values - values.round()) > 1e-6,
        column,
        "is not a whole number of fish. Counts must be the fish measured, not numbers raised to "
        "the catch, rates or proportions: give the fish measured, and each haul's raised total "
        "with --weight.",
    )
    table.refuse(
        values > limits.COUNT,
        column,
        "is too many to have been measured. Give each haul's raised total with --weight.",
    )
    return values.round().astype(np.int64)


def _count_wide(
    table: Table, columns: Columns, identity: Identity, edges: np.ndarray | None, notes: list[Note]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    values = tidy_classes(np.array(list(columns.wide.values())))
    each = _empty_counts(table, identity, values)
    row_fish = np.zeros(len(table), np.int64)
    for place, column in enumerate(columns.wide):
        fish = fish_measured(table, column)
        np.add.at(each[:, place], identity.units, fish)
        row_fish += fish
    labels = list(columns.wide)
    classes, places = _classes(table, values, each.sum(axis=0), labels, columns.kind, edges, notes)
    counts = _empty_counts(table, identity, classes)
    np.add.at(counts.T, places, each.T)
    return counts, classes, row_fish > 0


def _class_values(
    table: Table, column: str, kind: str, *, binned: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct classes, and a code for each row: -1 where its class is missing."""
    texts = [text for text in table.column(column).texts[:1000] if not is_missing(text)]
    numeric = sum(is_number(text) or class_edge(text) is not None for text in texts)
    if kind != "class" or binned or 2 * numeric > len(texts):
        codes, values = pd.factorize(table.classes(column))
    else:
        cells = table.text(column)
        cells[table.is_missing(column)] = None
        codes, values = pd.factorize(cells)
    return values, codes


def _classes(
    table: Table,
    values: np.ndarray,
    fish: np.ndarray,
    labels: list[str],
    kind: str,
    edges: np.ndarray | None,
    notes: list[Note],
) -> tuple[np.ndarray, np.ndarray]:
    """The classes, and the place among them of each distinct value."""
    if not fish.any():
        raise InputError(
            f"{table.name} holds no fish: every count is 0 or every {kind} is missing. "
            "Check --class and --count."
        )
    if values.dtype == object:
        if len(values) > limits.CLASSES:
            raise InputError(
                f"{table.name} has {len(values):,} classes; the limit is {limits.CLASSES:,}. "
                "Check --class, or merge the rare classes."
            )
        classes = np.array(sorted(values, key=label_order), object)
        return classes, pd.Index(classes).get_indexer(values)
    _warn_of_codes(np.sort(values[fish > 0]), kind, notes)
    if edges is None:
        return _distinct_classes(table, values, fish, kind, notes)
    notes += check_bins(values, fish, edges, kind)
    _warn_of_split_classes(values, labels, edges, notes)
    return edges, assign_bins(values, edges)


def _distinct_classes(
    table: Table, values: np.ndarray, fish: np.ndarray, kind: str, notes: list[Note]
) -> tuple[np.ndarray, np.ndarray]:
    if len(values) > 5 * limits.CLASSES:
        raise InputError(str(_advice(table, values, kind)))
    classes, places = np.unique(tidy_classes(values), return_inverse=True)
    seen = classes[np.unique(places[fish > 0])]
    if len(classes) > limits.CLASSES or len(seen) > _MOST_UNBINNED or _is_continuous(seen):
        raise InputError(str(_advice(table, classes, kind)))
    if len(seen) > _MANY_UNBINNED:
        notes.append(_advice(table, seen, kind))
    return classes, places


def _is_continuous(values: np.ndarray) -> bool:
    """Whether sorted values lie on no grid that a measuring board could have."""
    if len(values) < 20 or values.dtype.kind == "i":
        return False
    low, high = np.quantile(values, [0.05, 0.95])
    return bool((high - low) / np.diff(values).min() > 1000)


def _advice(table: Table, values: np.ndarray, kind: str) -> Note:
    low, high = values.min(), values.max()
    steps = np.outer(10.0 ** np.arange(-6, 9), [1, 2, 5]).ravel()
    step = steps[min(np.searchsorted(steps, (high - low) / 50), len(steps) - 1)]
    bins = f"{low // step * step:g}:{high // step * step:g}:{step:g}"
    return _UNBINNED(
        source=table.name, values=len(values), kind=kind, low=low, high=high, bins=bins
    )


def _warn_of_codes(seen: np.ndarray, kind: str, notes: list[Note]) -> None:
    """0 and 999 also stand for 'not measured', but they could be real, so they are kept."""
    if len(seen) < 4 or kind == "class":
        return
    if kind == "length" and seen[0] == 0 and seen[1] > 3 * (seen[2] - seen[1]):
        notes.append(_CODE(kind=kind, value=0))
    if seen[-1] in (99, 999, 9999, 99999) and seen[-1] > 1.5 * seen[-2]:
        notes.append(_CODE(kind=kind, value=int(seen[-1])))


def _warn_of_split_classes(
    values: np.ndarray, labels: list[str], edges: np.ndarray, notes: list[Note]
) -> None:
    """Fish already in a class such as 20-25 or 10+ cannot be shared between two bins."""
    ranged = [label for label in labels if any(mark in label[1:] for mark in "-–+")]
    if not any(not is_number(label) and class_edge(label) is not None for label in ranged):
        return
    top = np.inf if any(label.endswith("+") for label in ranged) else values.max()
    inside = edges[(edges > values.min()) & (edges <= top)]
    splitting = inside[~np.isin(inside, tidy_classes(values))]
    if len(splitting):
        notes.append(_SPLIT(edge=splitting[0]))


def _empty_counts(table: Table, identity: Identity, classes: np.ndarray) -> np.ndarray:
    units = len(identity.index)
    if units * len(classes) > limits.HAUL_CLASS_CELLS:
        raise InputError(
            f"{table.name} has {units:,} hauls by {len(classes):,} classes, over the limit of "
            f"{limits.HAUL_CLASS_CELLS:,} cells. Check --haul, or use wider --bins."
        )
    return np.zeros((units, len(classes)), np.int64)
