"""The options that say how to read haul data, shared by every command that does."""

import functools
import inspect
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import effn
from effn.cli.options import Command, option, takes
from effn.cli.output import tell

_OPTIONS = {
    "year": ("COL", "Column of years or seasons."),
    "haul": ("COL[,COL]", "Column or columns that identify a haul within its year."),
    "class_": ("COL", "Column of lengths or ages."),
    "count": ("COL", "Column of fish measured, or 'none' for one fish a row."),
    "weight": ("COL", "Column with the number of fish that each haul stands for."),
    "weight_for": (
        "haul|group",
        "With --by: whether a weight is for the whole haul or for one group. "
        "By default, the whole haul if all its groups carry the same weight.",
    ),
    "stratum": ("COL", "Column of survey strata."),
    "by": ("COL[,COL]", "Analyse each group, such as sex or fleet, separately."),
    "bins": ("START:STOP:STEP|E1,E2,...", "Lower edges of your assessment's bins, STOP included."),
    "species": ("CODE", "Species to read from a DATRAS file or a table with a species column."),
    "sheet": ("NAME", "Sheet of a workbook, or file in a zip archive."),
    "encoding": ("NAME", "Text encoding, such as cp1251, if the guess is wrong."),
    "decimal": (".|,", "Decimal mark, if the file leaves it in doubt."),
}


def with_reading(command: Command) -> Command:
    """Put the reading options in place of a command's `reading` parameter.

    The command gets those that the user gave, as keywords for `effn.read_hauls`.
    """

    @functools.wraps(command)
    def run(*arguments: Any, **options: Any) -> None:
        given = {name: options.pop(name, None) for name in _OPTIONS}
        reading = {name: value for name, value in given.items() if value is not None}
        command(*arguments, reading=reading, **options)

    parameters = inspect.signature(command, eval_str=True).parameters.values()
    added = (option(name, str, text, metavar) for name, (metavar, text) in _OPTIONS.items())
    return takes(*(p for p in parameters if p.name != "reading"), *added)(run)


def read(path: Path | str, reading: Mapping[str, Any]) -> "effn.Hauls":
    """Read haul data, and say on standard error what was read and what was left out."""
    # The notes repeat every warning.
    with warnings.catch_warnings(action="ignore"):
        hauls = effn.read_hauls(path, **reading)
    for note in hauls.notes:
        tell(f"Warning: {note}" if note.warns else note)
    return hauls


def text_options(reading: Mapping[str, Any]) -> dict[str, Any]:
    """The options that hold for a command's other tables too."""
    return {name: reading.get(name) for name in ("encoding", "decimal")}
