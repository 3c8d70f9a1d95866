"""The `effn` command: its subcommands, and how errors end it."""

import io
import sys
import warnings
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated, Any

import typer

from effn.cli.output import tell
from effn.errors import EffnWarning, InputError
from effn.version import __version__

BAD_INPUT = 2

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_COMMANDS = (
    ["demo", "estimate", "process_error", "alk", "export", "reweight", "simulate", "study", "assess", "abundance"]
)
for _name in _COMMANDS:
    if find_spec(f"effn.cli.{_name}"):
        app.command(_name.replace("_", "-"))(getattr(import_module(f"effn.cli.{_name}"), _name))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"effn {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """How much are your age and length compositions worth? Start with `effn demo`."""


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    tell(f"{'Warning' if category is EffnWarning else category.__name__}: {message}")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            # Pipes on Windows default to a code page that lacks ω and many labels.
            stream.reconfigure(encoding="utf-8")
    warnings.showwarning = _show_warning
    try:
        app(prog_name="effn")
    except InputError as error:
        tell(f"Error: {error}")
        sys.exit(BAD_INPUT)
