"""Read the aged fish of an age-length key, and match them to the fish measured."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from effn.errors import InputError
from effn.hauls import Hauls
from effn.notes import Note, caution, info
from effn.reading.bins import assign_bins, check_bins, tidy_classes
from effn.reading.datras.records import datras_table
from effn.reading.datras.sections import has_records
from effn.reading.datras.usable import Selection
from effn.reading.haul_data.columns import Asked, is_none, split_names
from effn.reading.haul_data.counts import fish_measured
from effn.reading.haul_data.joins import join
from effn.reading.haul_data.opening import is_datras, open_files, open_joins
from effn.reading.haul_data.species import holding, of_species
from effn.reading.haul_data.years import as_years, holds_dates
from effn.reading.table import Table, TableSource, read_table
from effn.reading.tables.flags import flag
from effn.reading.tables.names import TRIPS, is_species
from effn.reading.tables.source import Source
from effn.text import counted, listing

ROLES = ("year", "haul", "length", "age", "count", "trip")
OLDEST = 300
_READ = info("read-ages", "Read {source}: {fish:,} aged fish. Columns used: {columns}.")
_ONE_SPECIES = info("one-species", "Used the rows of {source} for {species}, not for {others}.")
_SHARED_KEY = caution(
    "shared-key",
    "{source} has no column '{column}', so its groups share one key. That is wrong if they differ "
    "in age at length, as sexes often do.",
)
_INCOMPLETE = caution(
    "incomplete-aged-fish",
    "Left out of the key {lost:,} of {fish:,} fish whose {role} is missing ({where}).",
)
_NO_HAUL = caution(
    "aged-without-haul",
    "Aged fish with no haul ({source}, {rows}) are each taken to come from a different one.",
)
_CODE = caution(
    "age-code",
    lambda source, entries: (
        f"{source}: {counted(entries, 'entry', 'entries')} with age 99, far from the rest. They "
        "are counted; if that means missing, write NA."
    ),
)


@dataclass(frozen=True, eq=False)
class Ages:
    """Aged fish: any `by` columns, `year`, `haul` if recorded, `length`, `age` and `count`.

    Labels are text, and `length` is the fish's class. An unrecorded haul is "". Where the lengths
    have trips, `haul` holds the trip, since that is what is independent.
    """

    frame: pd.DataFrame
    source: str


def open_ages(
    source: TableSource,
    lengths: Hauls,
    *,
    species: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    reading: Mapping[str, Any] | None = None,
) -> Table:
    """The table of one species' aged fish, which may be the CA records of a DATRAS file.

    `reading` holds the options of the lengths. The tables joined to those are joined here too.
    """
    reading, notes = reading or {}, list[Note]()
    files = open_files(source, None, encoding, decimal, notes)
    others = open_joins(reading.get("join"), encoding, decimal, [])
    if is_datras(files[0]):
        asked = Asked(class_="age", by=lengths.by, trip=reading.get("trip"))
        codes = (split_names(None, reading.get(name)) for name in ("haul_validity", "length_type"))
        selection = Selection(None if species is None else str(species).strip(), *codes)
        records = [*files, *(other for other in others if _adds_hauls(files, other))]
        table, _ = datras_table(records, asked, selection, None, decimal, notes)
        return replace(table, notes=(*table.notes, *notes))
    table = read_table(files[0])
    if not species_group(lengths):
        table = one_species(table, species, "--species")
    asked = Asked(**{role: reading.get(role) for role in ("year", "haul", "trip", "stratum", "by")})
    tables = [other for other in others if isinstance(other, Table)]
    table = join(table, tables, asked, notes, strict=False)[0]
    return replace(table, notes=(*table.notes, *notes))


def _adds_hauls(files: Sequence[Table | Source], other: Table | Source) -> bool:
    """A file of aged fish may have its own HH records, and must not get them twice."""
    return is_datras(other) and not any(has_records(file, "HH") for file in files)


def shared_columns(table: Table, reading: Mapping[str, Any]) -> dict[str, str]:
    """Those columns named for the lengths that the table of ages has too."""
    named = {role: reading.get("class_" if role == "length" else role) for role in ROLES}
    return {
        role: given
        for role, given in named.items()
        if given and all(_present(table, name) for name in split_names(table, given))
    }


def read_ages(table: Table, lengths: Hauls, columns: Mapping[str, str], notes: list[Note]) -> Ages:
    """Read a row for each fish, or for each count of like fish; `columns` are by role."""
    found = _choose_columns(table, columns, lengths)
    if found["count"] and "count" not in columns:
        _refuse_specimen_numbers(table, found["count"][0])
    groups = _group_columns(table, lengths, notes)
    table = _with_length_and_age(table, found, notes)

    count = row_counts(table, *found["count"])
    frame = pd.DataFrame(
        {
            **{name: _texts(table, column) for name, column in groups.items()},
            "year": _years(table, found, lengths),
            **_units(table, found, lengths, notes),
            "length": _length_classes(table, found["length"][0], count, lengths, notes),
            "age": whole_ages(table, found["age"][0]),
        }
    )
    frame = frame.assign(count=count).groupby(list(frame.columns), as_index=False)["count"].sum()
    _warn_of_codes(frame["age"].to_numpy(), table.name, notes)
    used = ", ".join(
        f"{role} = {' + '.join(found[role]) or 'none'}" for role in ROLES if role in found
    )
    notes[:0] = [_READ(source=table.name, fish=count.sum(), columns=used), *table.notes]
    return Ages(frame, table.name)


def species_column(table: Table) -> str | None:
    return next((column for column in table.columns if is_species(column)), None)


def species_group(lengths: Hauls) -> str | None:
    """The `by` column that holds the species, if the lengths are grouped by it."""
    return next((name for name in lengths.by if is_species(name)), None)


def one_species(table: Table, species: object, option: str) -> Table:
    """The rows of one species. Several species are never taken together."""
    named, _, code = str(species or "").rpartition("=")
    column = _present(table, named) if named else species_column(table)
    if column is None:
        return of_species([table], code, [], [])[0] if holding(table, code, []) else table
    species = code or None
    names = _texts(table, column)
    present = sorted(set(names))
    if species is None:
        if len(present) > 1:
            raise InputError(
                f"{table.name}: column '{column}' holds several species ({listing(present)}). "
                f"Choose one, as with {flag(option, present[0])}."
            )
        return table
    keep = np.array([name.casefold() == str(species).strip().casefold() for name in names])
    if not keep.any():
        raise InputError(
            f"{table.name}: column '{column}' has no species '{species}'. "
            f"Give {option} one of {listing(present)}."
        )
    others = listing(map(repr, sorted(set(names[~keep]))))
    return table.take(keep, _ONE_SPECIES(source=table.name, species=str(species), others=others))


def whole_ages(table: Table, column: str) -> np.ndarray:
    ages = table.classes(column)
    table.refuse(np.isnan(ages), column, "is missing. Fill it in or remove the row.")
    table.refuse(ages % 1 != 0, column, "is not a whole number of years. Give the age class.")
    table.refuse(ages > OLDEST, column, f"is over {OLDEST} years. Write NA if it means missing.")
    return ages.astype(np.int64)


def row_counts(table: Table, column: str | None = None) -> np.ndarray:
    return fish_measured(table, column) if column else np.ones(len(table), np.int64)


def _choose_columns(table: Table, given: Mapping[str, str], lengths: Hauls) -> dict[str, list[str]]:
    """The column of each role; several for a haul, and none for a role that is left out."""
    if unknown := [role for role in given if role not in ROLES]:
        raise InputError(
            f"The ages have no column for {unknown[0]!r}. Name those for {', '.join(ROLES)}."
        )
    found: dict[str, list[str]] = {}
    joined = list(filter(table.joined_from, table.columns))
    for role in ("age", "length", "year", *["trip"] * lengths.has_trips, "haul", "count"):
        option = f"--age-column {role}="
        taken = [column for chosen in found.values() for column in chosen]
        taken += joined * (role in ("age", "length", "count"))
        if role in given and is_none(table, given[role]) and role in ("haul", "count"):
            found[role] = []
        elif role in given:
            names = split_names(table, given[role]) if role in ("haul", "trip") else [given[role]]
            found[role] = [table.require(role, name) for name in names]
        else:
            column = table.find(
                role, names=TRIPS if role == "trip" else None, option=option, exclude=taken
            )
            dates = [name for name in table.columns if role == "year" and holds_dates(table, name)]
            column = column or (dates[0] if len(dates) == 1 and len(lengths.years) > 1 else None)
            found[role] = [column] if column else []
        needed = role in ("age", "length") or (role == "year" and len(lengths.years) > 1)
        if needed and not found[role]:
            raise InputError(
                f"{table.name} has no {role} column. Name it with {option}COL. {table.inventory()}"
            )
    return found


def _refuse_specimen_numbers(table: Table, column: str) -> None:
    """In a file of aged fish, a column such as 'number' more often names them than counts them."""
    values = table.numbers(column, allow_missing=True, grouped=True)
    if len(values) > 5 and (np.mean(np.diff(values) == 1) > 0.5 or np.nanmedian(values) > 1000):
        raise InputError(
            f"{table.name}: does column '{column}' count fish or number them? Give "
            f"{flag('--age-column count=', column)} if it counts them, or "
            "--age-column count=none for one fish a row."
        )


def _present(table: Table, name: str) -> str | None:
    return table.find(name, names=[name])


def _group_columns(table: Table, lengths: Hauls, notes: list[Note]) -> dict[str, str]:
    found = {name: _present(table, name) for name in lengths.by}
    notes += [_SHARED_KEY(source=table.name, column=name) for name in found if not found[name]]
    return {name: column for name, column in found.items() if column}


def _with_length_and_age(table: Table, found: Mapping[str, list[str]], notes: list[Note]) -> Table:
    count = row_counts(table, *found["count"])
    complete = np.ones(len(table), bool)
    for role in ("age", "length"):
        missing = np.isnan(table.classes(found[role][0]))
        if (lost := missing & complete & (count > 0)).any():
            where = f"{table.name}, {table.name_rows(lost)}"
            notes.append(
                _INCOMPLETE(lost=count[lost].sum(), fish=count.sum(), role=role, where=where)
            )
        complete &= ~missing
    for column in found["count"]:
        table.refuse(table.is_missing(column) & complete, column, "is missing. Write 0 for none.")
    if not (complete & (count > 0)).any():
        raise InputError(f"{table.name} has no fish with both a length and an age.")
    return table.take(complete & (count > 0))


def _texts(table: Table, column: str) -> np.ndarray:
    return _as_text(table.labels(column, allow_missing=True))


def _as_text(labels: pd.Categorical) -> np.ndarray:
    return np.array([str(label) for label in labels.categories], object)[labels.codes]


def _years(table: Table, found: Mapping[str, list[str]], lengths: Hauls) -> np.ndarray:
    if not found["year"]:
        return np.full(len(table), str(lengths.years[0]), object)
    return _as_text(as_years(table, found["year"][0]).years(found["year"][0]))


def _units(
    table: Table, found: Mapping[str, list[str]], lengths: Hauls, notes: list[Note]
) -> dict[str, np.ndarray]:
    """The `haul` column, if there can be one. Where the lengths have trips, it holds the trip."""
    if not (columns := found.get("trip") or found["haul"]):
        return {}
    units = _hauls(table, columns, notes)
    if not lengths.has_trips or found["trip"]:
        return {"haul": units}
    known = lengths.index[["year", "haul", "trip"]].astype(str).drop_duplicates()
    trips = known.drop_duplicates(["year", "haul"], keep=False).set_index(["year", "haul"])["trip"]
    own = trips.reindex(pd.MultiIndex.from_arrays([_years(table, found, lengths), units]))
    table.refuse(
        own.isna().to_numpy() & (units != ""),
        columns[0],
        "is not a haul of exactly one trip among the fish measured. Add a column of trips, or name "
        "it with --age-column trip=COL.",
    )
    return {"haul": own.fillna("").to_numpy(object)}


def _hauls(table: Table, columns: list[str], notes: list[Note]) -> np.ndarray:
    parts = [_texts(table, column) for column in columns]
    unknown = np.any([table.is_missing(column) for column in columns], axis=0)
    if unknown.any():
        notes.append(_NO_HAUL(source=table.name, rows=table.name_rows(unknown)))
    return np.where(unknown, "", np.array(list(map("/".join, zip(*parts, strict=True))), object))


def _length_classes(
    table: Table, column: str, count: np.ndarray, lengths: Hauls, notes: list[Note]
) -> np.ndarray:
    values, edges = table.classes(column), lengths.classes
    if lengths.binned:
        try:
            remarks = check_bins(values, count, edges, "length")
        except InputError as error:
            raise InputError(f"{table.name}: {error} Both files need the same units.") from None
        notes += [Note(f"{table.name}: {n}", n.code, n.severity, n.figures) for n in remarks]
        return edges[assign_bins(values, edges)]
    values = tidy_classes(values)
    matched = count[np.isin(values, edges)].sum() / count.sum()
    if matched < 0.5:
        raise InputError(
            f"{table.name}, column '{column}': only {matched:.0%} of the aged fish have a length "
            f"that occurs among the fish measured ({values.min():g} to {values.max():g}, against "
            f"{edges[0]:g} to {edges[-1]:g}). Use the same units in both files, and give --bins "
            "if they were measured to different precisions."
        )
    return values


def _warn_of_codes(ages: np.ndarray, name: str, notes: list[Note]) -> None:
    seen = np.unique(ages)
    if len(seen) > 1 and seen[-1] == 99 and seen[-2] < 66:
        notes.append(_CODE(source=name, entries=int((ages == 99).sum())))
