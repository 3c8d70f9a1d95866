"""From a path, standard input or an open file to unpacked bytes, and from those to UTF-8."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from effn.errors import InputError
from effn.io.tables import limits
from effn.text import listing

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_TABLE_ENDINGS = {".csv", ".tsv", ".txt", ".dat", ".tab", ".prn", ".gz", ".xlsx", ".xls", ".ods"}
_PAPERWORK = re.compile(r"disclaimer|read_?me|licen[cs]e|citation|\.", re.IGNORECASE)
_OTHER_FORMATS = {
    rb"RD[XA]\d\n|X\n\0\0": "an R data file",
    rb"PAR1": "a Parquet file",
    rb"%PDF": "a PDF",
    rb"\x89HDF|CDF[\x01\x02]": "a netCDF file",
    rb"SQLite format": "a database",
    rb"\s*<(?i:\?xml|!doctype|html|table)": "a web page or XML",
    rb'\s*(\[\s*)?\{\s*"': "JSON",
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp932", "cp949", "gb18030", "big5"]
_DEEPEST_PACKING = 3


@dataclass(frozen=True)
class Source:
    """The unpacked content of a file, and its name without the folder."""

    name: str
    data: bytes
    is_workbook: bool = False


def open_source(source: Any, member: str | int | None = None) -> Source:
    """Read and unpack a file. `member` chooses among several tables in a zip archive."""
    name, data = _read(source)
    try:
        for _ in range(_DEEPEST_PACKING + 1):
            if data.startswith(_OLD_EXCEL):
                return Source(name, data, is_workbook=True)
            if data.startswith(_ZIP):
                archive = zipfile.ZipFile(io.BytesIO(data))
                if _WORKBOOK_PARTS.intersection(archive.namelist()):
                    size = sum(part.file_size for part in archive.infolist())
                    _check_size(name, size, limits.WORKBOOK_BYTES)
                    return Source(name, data, is_workbook=True)
                chosen = _table_in(archive, name, member)
                _check_size(name, chosen.file_size, limits.BYTES)
                data = _read_limited(archive.open(chosen), name)
            elif stream := _decompressing(data):
                data = _read_limited(stream, name)
            else:
                return Source(name, data)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError) as e:
        raise InputError(
            f"{name} cannot be unpacked: it is damaged, cut short or locked with a password. "
            "Fetch it again, or unpack it yourself."
        ) from e
    raise InputError(f"{name} holds archives within archives. Unpack it yourself.")


def _read(source: Any) -> tuple[str, bytes]:
    if isinstance(source, str | os.PathLike):
        if os.fspath(source) != "-":
            return _read_path(Path(os.path.expanduser(source)))
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input. Pipe a table or name a file.")
        return "standard input", _read_limited(getattr(sys.stdin, "buffer", sys.stdin), "The input")
    if hasattr(source, "read"):
        name = Path(str(getattr(source, "name", "the open file"))).name
        return name, _read_limited(source, name)
    raise InputError(
        f"Expected a path, an open file or a pandas DataFrame; got {type(source).__name__}."
    )


def _read_path(path: Path) -> tuple[str, bytes]:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name the file in it that holds the table.")
        _check_size(path.name, path.stat().st_size, limits.BYTES)
        with path.open("rb") as file:
            return path.name, _read_limited(file, path.name)
    except OSError as error:
        raise InputError(
            f"Cannot read {str(path)[:300]}: {error.strerror}. Check the file's name and folder."
        ) from error


def _read_limited(stream: Any, name: str) -> bytes:
    content = io.BytesIO()
    while block := stream.read(1 << 24):
        content.write(block.encode(errors="replace") if isinstance(block, str) else block)
        _check_size(name, content.tell(), limits.BYTES)
    return content.getvalue()


def _check_size(name: str, size: int, most: int) -> None:
    if size > most:
        raise InputError(
            f"{name} is over the limit of {most / 1e6:,.0f} MB unpacked. "
            "Save only the species and columns that you need, as CSV."
        )


def _decompressing(data: bytes) -> Any:
    if data.startswith(b"\x1f\x8b"):
        return gzip.open(io.BytesIO(data))
    if re.match(rb"BZh\d1AY", data):
        return bz2.open(io.BytesIO(data))
    return lzma.open(io.BytesIO(data)) if data.startswith(b"\xfd7zXZ") else None


def _table_in(archive: zipfile.ZipFile, name: str, member: str | int | None) -> zipfile.ZipInfo:
    files = {PurePosixPath(i.filename): i for i in archive.infolist() if not i.is_dir()}
    asked = [path for path in files if str(member) in (str(path), path.name, path.stem)]
    useful = [path for path in files if not _PAPERWORK.match(path.name)]
    tables = asked or [p for p in useful if p.suffix.lower() in _TABLE_ENDINGS] or useful
    if not tables:
        raise InputError(f"{name} holds no table. Zip a CSV or Excel file.")
    if len(tables) > 1:
        raise InputError(
            f"{name} holds several tables: {listing(tables)}. "
            "Choose one with --sheet NAME, or unpack it."
        )
    return files[tables[0]]


def as_utf8(source: Source, encoding: str | None = None) -> tuple[bytes, list[str]]:
    """The text as UTF-8 with LF line ends, and a note if its encoding had to be guessed."""
    data, notes = source.data, []
    for signature, what in _OTHER_FORMATS.items():
        if re.match(signature, data):
            raise InputError(f"{source.name} is {what}, not a table. Save it as CSV or Excel.")
    encoding = encoding or _marked_encoding(data)
    if encoding is None and not _is_utf8(data):
        encoding = _likely_code_page(data)
        notes.append(
            f"{source.name} is not UTF-8 and was read as {encoding}; "
            "if labels look wrong, give --encoding."
        )
    if encoding is not None:
        data = _recoded(source, encoding)
    # Joined files carry a byte-order mark at each seam; DOS ends a file with Ctrl-Z.
    data = data.replace(codecs.BOM_UTF8, b"").rstrip(b"\x1a\x00")
    if b"\x00" in data:
        raise InputError(f"{source.name} is not a text table. Save it as CSV or Excel.")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, notes


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _likely_code_page(data: bytes) -> str:
    """Western text has accents one or two at a time; other scripts come in runs."""
    if run := re.search(rb"[\x80-\xff]{4}", data):
        from charset_normalizer import from_bytes

        start = data.rfind(b"\n", 0, run.start()) + 1
        sample = b"\n".join(data[start : start + 50_000].splitlines()[:200])
        if best := from_bytes(sample, cp_isolation=_CODE_PAGES).best():
            return best.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"


def _recoded(source: Source, encoding: str) -> bytes:
    try:
        return source.data.decode(encoding).encode()
    except LookupError as error:
        raise InputError(
            f"Unknown encoding {encoding!r}. Give one such as utf-8, cp1252 or cp1251."
        ) from error
    except UnicodeError as error:
        raise InputError(
            f"{source.name} cannot be read as {encoding}. "
            "Save it as UTF-8, or name its encoding with --encoding."
        ) from error
