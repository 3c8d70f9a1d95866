"""Write text and files so that labels stay text and nothing is left half written."""

import json
import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from effn.errors import InputError
from effn.text import spreadsheet_text


def csv_text(table: pd.DataFrame) -> str:
    """The table unrounded, with no cell that a spreadsheet would run."""
    safe = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        safe[name] = table[name].map(spreadsheet_text)
    return safe.rename(columns=spreadsheet_text).to_csv(index=False, lineterminator="\n")


def json_text(table: pd.DataFrame) -> str:
    """The table as a list of rows. JSON has no NaN or infinity, so both are null."""
    rows = [
        {name: None if _unwritable(value) else value for name, value in row.items()}
        for row in table.to_dict("records")
    ]
    return json.dumps(rows, indent=1, allow_nan=False) + "\n"


def _unwritable(value: object) -> bool:
    return value is pd.NA or (isinstance(value, float) and not math.isfinite(value))


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A scratch folder inside `folder`, from which finished files can be renamed into place."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".effn-", dir=folder) as scratch:
            yield Path(scratch)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. "
            "Free some space or choose another place."
        ) from error


def write_flushed(path: Path, content: bytes) -> None:
    """Write through to the disk, so that a full one is noticed before any file is replaced."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def write_file(path: Path, content: str | bytes, *, overwrite: bool = False) -> None:
    """Write one file whole or not at all. A different file is replaced only on request."""
    data = content.encode() if isinstance(content, str) else content
    with staging(path.parent) as scratch:
        if path.exists() and not overwrite and path.read_bytes() != data:
            raise InputError(f"{path} already exists. Remove it or choose another name.")
        write_flushed(scratch / path.name, data)
        (scratch / path.name).replace(path)
