"""The repeatable option --set NAME=VALUE."""

import tomllib
from collections.abc import Iterable
from typing import Any

from effn.errors import InputError


def read_assignments(assignments: Iterable[str] | None) -> dict[str, Any]:
    """Values are TOML, except that lists need no brackets and words no quotes."""
    values = {}
    for assignment in assignments or ():
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals and text):
            raise InputError(f"--set takes NAME=VALUE, without spaces; got {assignment!r}.")
        items = [_value(item.strip()) for item in text.strip("[]").split(",") if item.strip()]
        values[name.replace("-", "_")] = items[0] if len(items) == 1 else items
    return values


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        pass
    try:
        return float(text)  # TOML does not read .5 or 5.
    except ValueError:
        return text
