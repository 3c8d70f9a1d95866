"""Read fish counted by haul and class from a file or DataFrame."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from effn.errors import EffnWarning, InputError
from effn.hauls import READ_TOTALS, Hauls
from effn.notes import Note, caution
from effn.reading.bins import Bins, parse_bins
from effn.reading.haul_data import design, doubts, totals, wide
from effn.reading.haul_data.columns import Asked, Columns, choose_columns
from effn.reading.haul_data.counts import count_fish
from effn.reading.haul_data.identity import Identity, identify
from effn.reading.haul_data.opening import open_haul_table
from effn.reading.table import Table, TableSource
from effn.text import counted, listing

_WEIGHTLESS = caution(
    "weight-zero",
    lambda fish, hauls: (
        f"Left out {fish:,} fish with weight 0, in {counted(len(hauls), 'haul')} "
        f"({listing(hauls, 3)})."
    ),
)


def read_hauls(
    source: TableSource,
    *,
    year: str | None = None,
    haul: str | Sequence[str] | None = None,
    class_: str | None = None,
    count: str | None = None,
    weight: str | None = None,
    weight_for: str | None = None,
    stratum: str | None = None,
    by: str | Sequence[str] | None = None,
    bins: Bins | None = None,
    species: str | int | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Hauls:
    """Read and check a table of fish measured by haul.

    The table may have a row for each haul and class with a count, a row for each fish, or a row
    for each haul with a column for each class. Columns with usual names need no argument.

    Parameters
    ----------
    source
        A DataFrame, an open file, "-" for standard input, or the path of a text table, workbook
        or ICES DATRAS exchange file, which may be compressed.
    year
        Column of years or seasons, or "none" if all hauls are from one year.
    haul
        Column or columns that identify a haul within its year.
    class_
        Column of lengths, ages or other classes. For a wide table, "length" or "age".
    count
        Column of fish measured, or "none" for one fish a row.
    weight
        Column with the number of fish that each haul stands for.
    weight_for
        With `by`: "haul" shares each haul's weight among its groups by their fish measured, and
        "group" uses weights as given. The default is "haul" if every haul carries the same weight
        in all its groups.
    stratum
        Column of survey strata.
    by
        Column or columns of groups, such as sex or fleet, to analyse separately.
    bins
        Lower edges, as a sequence or "START:STOP:STEP" with STOP included. The first and last
        bins collect the fish beyond them. By default each distinct value is a class.
    species
        The species to keep, from a DATRAS file or a table with a species column.
    sheet
        A worksheet's name or number (from 1), or the name of a file in a zip archive.
    encoding, decimal
        The text encoding and the decimal mark, where the file leaves them in doubt.

    Returns
    -------
    Hauls
        Its `notes` say what was read and what was left out.

    Raises
    ------
    InputError
        If the table cannot be read in exactly one way.

    Warns
    -----
    EffnWarning
        If fish are left out, or the data look other than intended.

    Examples
    --------
    >>> import pandas as pd
    >>> fish = pd.DataFrame({"Year": 2020, "Tow": [1, 1, 2], "Length_cm": [31, 38, 44]})
    >>> read_hauls(fish, bins="30:40:5").counts.tolist()
    [[1, 1, 0], [0, 0, 1]]
    """
    edges = None if bins is None else parse_bins(bins)
    _check_weight_for(weight_for, weight)
    notes: list[Note] = []
    asked = Asked(year, haul, class_, count, weight, stratum, by)
    table, is_datras = open_haul_table(
        source, asked, notes, species, edges, sheet=sheet, encoding=encoding, decimal=decimal
    )
    if is_datras:
        _refuse_for_datras(table, year=year, haul=haul, count=count, weight_for=weight_for)
        kind, weight_for = "age" if "age" in table.columns else "length", "group"
        asked = replace(asked, year="year", haul="haul", class_=kind, count="count")
    columns = choose_columns(table, asked)
    table = totals.without_totals(table, columns)
    identity = identify(table, columns, notes)
    if asked.haul is None:
        doubts.check_hauls_are_single(table, columns, identity)
    if asked.count is None:
        doubts.check_count_column(table, columns, identity)
    if species is None:
        doubts.warn_of_pooled_species(table, columns, notes)
    counts, classes, has_fish = count_fish(table, columns, identity, edges, notes)
    if columns.wide:
        wide.check_other_columns(table, columns, notes)
    if columns.wide or columns.count is not None:
        doubts.check_for_raised_counts(counts, identity, notes)
    doubts.note_unused_weights(table, columns, notes)
    index = _with_design(table, columns, identity, counts, has_fish, weight_for, notes)
    for note in notes:
        if note.warns:
            warnings.warn(note, EffnWarning, stacklevel=2)
    summary = _summary(table, columns, identity, counts)
    return Hauls(
        index,
        counts,
        classes,
        kind=columns.kind,
        by=tuple(columns.by),
        binned=edges is not None,
        source=table.name,
        notes=(summary, columns.describe(), *table.notes, *notes),
    )


def _check_weight_for(weight_for: str | None, weight: str | None) -> None:
    if weight_for not in (None, "haul", "group"):
        raise InputError(f"--weight-for must be 'haul' or 'group'; got {weight_for!r}.")
    if weight_for is not None and weight is None:
        raise InputError("--weight-for says what a weight stands for. Give --weight too.")


def _refuse_for_datras(table: Table, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(
                f"{table.name} is a DATRAS file, whose layout is fixed. "
                f"Leave out --{name.replace('_', '-')}."
            )


def _with_design(
    table: Table,
    columns: Columns,
    identity: Identity,
    counts: np.ndarray,
    has_fish: np.ndarray,
    weight_for: str | None,
    notes: list[Note],
) -> pd.DataFrame:
    """The index with weights and strata. Hauls of weight 0 lose their fish from `counts`."""
    index = identity.index.copy()
    if columns.weight is not None:
        fish = counts.sum(axis=1)
        given = design.haul_weights(table, columns.weight, identity, has_fish)
        index["weight"], taken_for = design.group_weights(given, fish, identity.hauls, weight_for)
        if taken_for is not None:
            notes.append(design.weight_note(columns.weight, taken_for, weight_for is not None))
        if not given.any():
            raise InputError(f"{table.name}: every '{columns.weight}' is 0. Check --weight.")
        if (weightless := (given == 0) & (fish > 0)).any():
            hauls = dict.fromkeys(map(identity.name, np.flatnonzero(weightless).tolist()))
            notes.append(_WEIGHTLESS(fish=fish[weightless].sum(), hauls=list(hauls)))
            counts[weightless] = 0
    if columns.stratum is not None:
        index["stratum"] = design.haul_strata(table, columns.stratum, identity, has_fish)
    return index


def _summary(table: Table, columns: Columns, identity: Identity, counts: np.ndarray) -> Note:
    with_fish = len(np.unique(identity.hauls[counts.any(axis=1)]))
    return READ_TOTALS(
        source=table.name,
        fish=counts.sum(),
        hauls=with_fish,
        years=identity.index["year"].nunique(),
        classes=counts.shape[1],
        noun="class" if columns.kind == "class" else f"{columns.kind} class",
        empty=len(np.unique(identity.hauls)) - with_fish,
    )
