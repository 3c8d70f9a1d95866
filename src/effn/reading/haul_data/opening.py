"""Open a source of haul data, and those joined to it, as a plain table of one species."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from effn.errors import InputError
from effn.notes import Note, caution
from effn.reading.datras.records import datras_table
from effn.reading.datras.sections import is_exchange, is_records
from effn.reading.datras.usable import Selection
from effn.reading.haul_data.columns import Asked
from effn.reading.haul_data.joins import Match, join
from effn.reading.haul_data.numbered import by_length
from effn.reading.haul_data.species import of_species
from effn.reading.haul_data.years import with_year
from effn.reading.table import Table, TableSource, read_table
from effn.reading.tables import limits
from effn.reading.tables.decoding import as_utf8
from effn.reading.tables.source import Form, Source, open_sources

Joins: TypeAlias = TableSource | Sequence[TableSource] | None
_AGES_BY_LENGTH = caution(
    "datras-ages",
    "DATRAS ages are sampled by length class, so they are not the age composition of the catch. "
    "For that, use an age-length key: effn alk.",
)


@dataclass(frozen=True)
class Opened:
    """The joined table, its columns as far as they are known, and the other tables as read."""

    table: Table
    asked: Asked
    matches: Sequence[Match] = ()
    others: Sequence[Table] = ()
    is_datras: bool = False
    one_species: bool = False


def open_haul_table(
    source: TableSource,
    joins: Joins,
    asked: Asked,
    selection: Selection,
    edges: np.ndarray | None,
    notes: list[Note],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Opened:
    first = open_files(source, sheet, encoding, decimal, notes)
    files = [*first, *open_joins(joins, encoding, decimal, notes)]
    others = [file for file in files[1:] if isinstance(file, Table) and not is_records(file)]
    if records := [file for file in files if is_datras(file)]:
        if not is_datras(first[0]):
            raise InputError(
                f"{records[0].name} holds DATRAS records, but {first[0].name} does not. Give the "
                "HL file as downloaded."
            )
        table, asked = datras_table(records, asked, selection, edges, decimal, notes, others)
        if asked.class_ == "age":
            notes.append(_AGES_BY_LENGTH())
        joined = others
    else:
        assert isinstance(first[0], Table)
        selection.refuse_for(first[0].name)
        table, asked = by_length(first[0], asked, notes)
        joined = others
        if selection.species is not None:
            taken = asked.identifiers(table)
            table, *joined = of_species([table, *others], selection.species, taken, notes)
    table, matches = join(table, joined, asked, notes)
    return Opened(
        *with_year(table, asked, notes), matches, others, bool(records), bool(selection.species)
    )


def is_datras(file: Table | Source) -> bool:
    return isinstance(file, Source) or is_records(file)


def open_files(
    source: TableSource,
    sheet: str | int | None,
    encoding: str | None,
    decimal: str | None,
    notes: list[Note],
) -> list[Table | Source]:
    """A table; or the text of DATRAS files, which hold several tables each."""
    if isinstance(source, Table | pd.DataFrame):
        return [read_table(source, decimal=decimal)]
    files: list[Table | Source] = []
    for opened in open_sources(source, sheet, is_exchange):
        if opened.form is Form.TEXT:
            data, guesses = as_utf8(opened, encoding)
            notes += guesses
            opened = Source(opened.name, data)
            files.append(opened if is_exchange(data) else read_table(opened, decimal=decimal))
        else:
            files.append(read_table(opened, sheet=sheet, encoding=encoding, decimal=decimal))
    return files


def open_joins(
    joins: Joins, encoding: str | None, decimal: str | None, notes: list[Note]
) -> list[Table | Source]:
    """Each file to be joined, under a name of its own."""
    sources = list(joins) if isinstance(joins, list | tuple) else [joins] * (joins is not None)
    if len(sources) > limits.JOINS:
        raise InputError(f"{len(sources)} tables are joined; the limit is {limits.JOINS}.")
    files: list[Table | Source] = []
    for place, source in enumerate(sources, 1):
        path, sheet = _with_sheet(source)
        for file in open_files(path, sheet, encoding, decimal, notes):
            name = f"{file.name}:{sheet}" if sheet else file.name
            if isinstance(source, pd.DataFrame) or any(name == other.name for other in files):
                name = f"table {place + 1}"
            files.append(replace(file, name=name))
    return files


def _with_sheet(source: TableSource) -> tuple[TableSource, str | None]:
    """'survey.xlsx:catch' is a sheet of a file, unless it is itself a file."""
    if isinstance(source, str | os.PathLike) and not os.path.exists(source):
        path, _, sheet = os.fspath(source).rpartition(":")
        if os.path.isfile(path):
            return path, sheet
    return source, None
