"""Numbers and class labels as people type them."""

import re

from effn.io.tables.names import kind_of

_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_SPACED = re.compile(r"[+-]?\d{1,3}(?:[ \u00a0\u202f\u2009'’_]\d{3})+(?:[.,]\d+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_EDGE = r"\d+(?:[.,]\d+)?"
_UNIT = r"(?:[ _]?(?:cm|mm|y|yrs?|years?))?"
_CLASS = re.compile(
    r"(?P<prefix>x|l|a|len|length|lngt|fl|tl|size|age|bin|class|cm|mm)?[ _.]?"
    rf"(?:>=?|≥|[\[(])?\s*(?P<edge>{_EDGE}){_UNIT}"
    rf"(?:\s*(?:\+|_?plus|\.|-|(?:[-–—_]<?|to)\s*{_EDGE}))?{_UNIT}",
    re.IGNORECASE,
)
_INTERVAL = re.compile(r"[\[(]\s*([\d.e+]+)\s*[,;]\s*(?:[\d.e+]+|Inf)\s*[\])]", re.IGNORECASE)


def to_number(text: str, decimal: str = ".") -> float | None:
    """The number in a cell with this decimal mark, or None if it holds anything else."""
    text = text.replace("−", "-").removeprefix("'")
    if _SPACED.fullmatch(text):
        text = re.sub(r"[^\d.,+-]", "", text)
    thousands = "," if decimal == "." else "."
    if thousands in text:
        if not _GROUPED[decimal].fullmatch(text):
            return None
        text = text.replace(thousands, "")
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else None


def is_number(text: str) -> bool:
    return to_number(text) is not None or to_number(text, ",") is not None


def decimal_shown(text: str) -> str | None:
    """The decimal mark that a cell proves: '12,5' does, '1,250' does not."""
    marks = [mark for mark in ".," if to_number(text, mark) is not None]
    return marks[0] if len(marks) == 1 else None


def class_edge(label: str) -> float | None:
    """The lower edge of a class labelled 20, X20, L20, 20-25, 10+, 20 cm or [20,25)."""
    if found := _INTERVAL.fullmatch(label):
        return to_number(found[1])
    found = _CLASS.fullmatch(label)
    if found is None:
        return None
    grouped = re.fullmatch(_GROUPED["."], found["edge"])
    return float(found["edge"].replace(",", "" if grouped else "."))


def class_kind(label: str) -> str:
    """'length' for L20 or 20cm, 'age' for A3 or age_3, otherwise 'class'."""
    letters = re.sub(r"[^a-z]|plus|to(?![a-z])", "", label.lower())
    if letters in ("a", "y", "yr", "yrs", "year", "years"):
        return "age"
    if letters == "l" or letters.startswith(("cm", "mm")) or letters.endswith(("cm", "mm")):
        return "length"
    return kind_of(letters)
