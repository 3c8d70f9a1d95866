"""Signs that a table, though readable, does not mean what it would be read as."""

import numpy as np

from effn.errors import InputError
from effn.notes import Note, caution, info
from effn.reading.haul_data.columns import Columns
from effn.reading.haul_data.identity import Identity, combine, first_change
from effn.reading.table import Table
from effn.reading.tables import limits, names
from effn.reading.tables.numbers import is_number
from effn.text import counted, listing

_VOYAGES = frozenset(
    name + end
    for name in names.vocabulary("vessel ship boat cruise trip voyage survey quarter station")
    for end in ("", "id", "no", "nr", "number", "code", "name", "join")
)
_NOT_COUNTS = names.vocabulary(
    "sex age length len weight wt wgt mass maturity mat stage id key code stratum depth lat lon "
    "long latitude longitude month day date time year species otolith specimen tag reader area"
)
_COUNT_WORDS = names.vocabulary("count counts freq frequency raised expanded scaled")
_NUMBER_WORDS = names.vocabulary("n no nb nr num number")
_MOST_MEASURED = 20_000
_IF_RAISED = "If the counts were raised, give the fish measured, and the raised total as --weight."
_POOLED_SPECIES = caution(
    "pooled-species",
    "Column '{column}' holds {species:,} species ({names}), which were pooled. Choose one with "
    "--species, or give --by '{column}'.",
)
_UNUSED_WEIGHT = info(
    "unused-weight", "Hauls count by their fish measured; to weight them, give --weight {column}."
)
_HUGE = caution("huge-haul", "{fish:,} fish in {haul} is more than is ever measured. " + _IF_RAISED)
_MULTIPLES = caution(
    "common-factor",
    lambda hauls, example: (
        f"In {counted(hauls, 'haul')}, such as {example}, every count is a multiple of one "
        f"number. Check for rows entered twice. {_IF_RAISED}"
    ),
)


def check_hauls_are_single(table: Table, columns: Columns, identity: Identity) -> None:
    """Hauls numbered from 1 on each vessel or trip would be merged without a sign."""
    for name in _unused(table, columns):
        if names.plain(name) in _VOYAGES:
            rows = np.flatnonzero(~table.is_missing(name))
            labels = table.labels(name, allow_missing=True)
            if change := first_change(labels.codes[rows], identity.units[rows]):
                row, earlier = rows[list(change)]
                haul = ",".join(columns.haul)
                raise table.error(
                    row,
                    name,
                    f"{identity.name(identity.units[row])} has {labels[row]} here and "
                    f"{labels[earlier]} in row {table.rows[earlier]}. If these are different "
                    f"hauls give --haul '{name},{haul}'; if they are one, --haul '{haul}'.",
                )


def check_count_column(table: Table, columns: Columns, identity: Identity) -> None:
    """Ask, if a count column may have been missed or a fish's serial number taken for one."""
    if columns.class_ is None:
        return
    if columns.count is not None:
        if _is_serial(table, columns.count, identity):
            raise InputError(
                f"{table.name}: column '{columns.count}' runs 1, 2, 3... as if it numbered the "
                f"fish. If so give --count none; if it counts them, --count '{columns.count}'."
            )
        return
    suspects = [name for name in _unused(table, columns) if _could_count(table, name, identity)]
    named = [name for name in suspects if _COUNT_WORDS.intersection(names.words(name))]
    if named or (suspects and _is_tallied(table, columns, identity, suspects)):
        choices = named or suspects
        raise InputError(
            f"{table.name}: is the number of fish measured in column "
            f"{' or '.join(map(repr, choices[:4]))}? If so give --count {choices[-1]!r}, or "
            "whichever column holds all the fish; if each row is one fish, --count none."
        )


def _unused(table: Table, columns: Columns) -> list[str]:
    used = set(columns.used)
    return [name for name in table.columns if name not in used]


def _is_serial(table: Table, name: str, identity: Identity) -> bool:
    cells = table.column(name)
    if len(table) < 10 or len(cells.texts) < 5 or not all(map(str.isdecimal, cells.texts[:50])):
        return False
    steps = np.diff(table.numbers(name, allow_missing=True, grouped=True))
    within = identity.units[1:] == identity.units[:-1]
    return bool(within.sum() >= 8 and (steps[within] == 1).mean() > 0.95)


def _could_count(table: Table, name: str, identity: Identity) -> bool:
    parts = names.words(name)
    numbering = bool(parts) and parts[0] in _NUMBER_WORDS
    named = numbering or not _COUNT_WORDS.isdisjoint(parts)
    if _NOT_COUNTS.intersection(parts) and not named:
        return False
    if names.plain(name) in names.KNOWN or name.startswith("(column"):
        return False
    filled = [text for text in table.glimpse(name) if not names.is_missing(text)]
    if not filled or not all(is_number(text) and text[0] != "-" for text in filled):
        return False
    if not named and (len(filled) > 1000 or _are_row_numbers(table, filled)):
        return False
    varies = first_change(table.column(name).codes, identity.units) is not None
    return varies and not _is_serial(table, name, identity)


def _are_row_numbers(table: Table, texts: list[str]) -> bool:
    return len(texts) == len(table) and texts == [str(row + 1) for row in range(len(texts))]


def _is_tallied(table: Table, columns: Columns, identity: Identity, suspects: list[str]) -> bool:
    """Whether a class hardly ever comes twice in a haul, except for different sexes or the like."""
    cells = combine([identity.units, table.column(str(columns.class_)).codes])
    few = [name for name in _unused(table, columns) if len(table.glimpse(name)) <= 6]
    splits = [table.column(name).codes for name in few if [name] != suspects]
    return bool(combine([cells, *splits]).max() + 1 >= 0.99 * len(table))


def warn_of_pooled_species(table: Table, columns: Columns, notes: list[Note]) -> None:
    found = [name for name in table.columns if names.plain(name) in names.SPECIES]
    if found and set(found).isdisjoint(columns.used):
        species = sorted(set(table.column(found[0]).texts) - {""})
        if len(species) > 1:
            shown = listing(species, 4)
            notes.append(_POOLED_SPECIES(column=found[0], species=len(species), names=shown))


def note_unused_weights(table: Table, columns: Columns, notes: list[Note]) -> None:
    for name in _unused(table, columns):
        if names.plain(name) == "haulweight" and columns.weight is None:
            notes.append(_UNUSED_WEIGHT(column=name))


def check_for_raised_counts(counts: np.ndarray, identity: Identity, notes: list[Note]) -> None:
    """Raised numbers that happen to be whole show in a haul's size or in a common factor."""
    sizes = counts.sum(axis=1)
    if sizes.max() > limits.HAUL_FISH:
        raise InputError(
            f"{sizes.max():,} fish in {identity.name(int(sizes.argmax()))} cannot have been "
            f"measured; the limit is {limits.HAUL_FISH:,} a haul. {_IF_RAISED}"
        )
    if sizes.max() > _MOST_MEASURED:
        notes.append(_HUGE(fish=sizes.max(), haul=identity.name(int(sizes.argmax()))))
        return
    # By chance, ten counts share a factor about once in a thousand hauls.
    varied = np.flatnonzero(np.count_nonzero(counts, axis=1) >= 10)[:2000]
    multiples = varied[np.gcd.reduce(counts[varied], axis=1) > 1]
    if len(multiples) >= max(2, 0.05 * len(varied)):
        notes.append(_MULTIPLES(hauls=len(multiples), example=identity.name(multiples[0])))
