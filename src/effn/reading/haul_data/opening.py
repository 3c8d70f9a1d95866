"""Open a source of haul data as a plain table of one species."""

import numpy as np
import pandas as pd

from effn.errors import InputError
from effn.notes import Note, info
from effn.reading.datras.records import datras_table
from effn.reading.datras.sections import is_exchange
from effn.reading.haul_data.columns import Asked
from effn.reading.table import Table, TableSource, read_table
from effn.reading.tables.decoding import as_utf8
from effn.reading.tables.names import SPECIES, plain
from effn.reading.tables.source import Source, open_source
from effn.text import listing

_KEPT = info("species-kept", "Kept the {kept:,} of {rows:,} rows with {column} {species}.")


def open_haul_table(
    source: TableSource,
    asked: Asked,
    notes: list[Note],
    species: str | int | None = None,
    edges: np.ndarray | None = None,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> tuple[Table, bool]:
    """The table, and whether it was made from a DATRAS exchange file.

    Such a table has the columns year, haul, length and count, and age if `class_` is an age.
    """
    species = None if species is None else str(species).strip()
    opened: Table | pd.DataFrame | Source
    opened = source if isinstance(source, Table | pd.DataFrame) else open_source(source, sheet)
    if isinstance(opened, Source) and not opened.is_workbook:
        data, guesses = as_utf8(opened, encoding)
        notes += guesses
        if is_exchange(data):
            return datras_table(data, opened.name, asked, notes, species, edges, decimal), True
        opened, encoding = Source(opened.name, data), None
    table = read_table(opened, sheet=sheet, encoding=encoding, decimal=decimal)
    _refuse_datras_extract(table)
    return (table if species is None else _of_species(table, species, notes)), False


def _refuse_datras_extract(table: Table) -> None:
    """Without its hauls' DataType, nothing says which HL numbers are rates per hour."""
    names = set(map(plain, table.columns))
    if {"recordtype", "recordheader"} & names and {"lngtcode", "lengthcode", "haulval"} & names:
        raise InputError(
            f"{table.name} is part of a DATRAS exchange file. Give the CSV or zip as downloaded, "
            "with its HH and HL records, so that rates per hour are not taken for fish measured."
        )


def _of_species(table: Table, species: str, notes: list[Note]) -> Table:
    columns = [column for column in table.columns if plain(column) in SPECIES]
    if not columns:
        raise InputError(f"{table.name} has no species column for --species. {table.inventory()}")
    asked = {species.casefold(), *(part.strip().casefold() for part in species.split(","))}
    for column in columns:
        chosen = table.column(column).where(lambda text: text.casefold() in asked)
        if chosen.any():
            notes.append(_KEPT(kept=chosen.sum(), rows=len(table), column=column, species=species))
            return table.take(chosen)
    raise InputError(
        f"{table.name} has no species '{species}'. Column '{columns[0]}' holds: "
        f"{listing(table.column(columns[0]).texts, 20)}."
    )
