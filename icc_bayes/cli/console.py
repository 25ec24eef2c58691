"""What the commands share: options, and where results and notes go."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import format_notes
from icc_bayes.core.streams import show, tell
from icc_bayes.results.export import check_destination, render
from icc_bayes.results.result import Result


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="What to print.")]
OutOption = Annotated[
    list[Path] | None, typer.Option("--out", help="Save as .html, .docx, .json, .csv, .xlsx, .md or .tex. Repeatable.")
]
SeedOption = Annotated[int | None, typer.Option(help="The same seed gives the same answer.")]


def option(text: str, panel: str, metavar: str | None = None) -> Any:
    """An option that the help lists under a heading."""
    return typer.Option(help=text, rich_help_panel=panel, metavar=metavar)


def named_option(flag: str, text: str, panel: str, metavar: str | None = None) -> Any:
    """The same, with its flag spelt out. A switch then has no opposite that starts with ``--no-``."""
    return typer.Option(flag, help=text, rich_help_panel=panel, metavar=metavar)


def check_outputs(out: list[Path] | None) -> None:
    """Call after reading the input and before the slow work."""
    for path in out or []:
        check_destination(path)


def deliver(result: Result, form: Format, out: list[Path] | None) -> bool:
    """Save the result where asked, and print it and its notes. Returns whether it reached a file or a reader."""
    # Saving comes first, as printing can be cut short. A file that fails costs neither the others nor the printout.
    saved, failures = [], []
    for path in out or []:
        try:
            result.save(path)
            saved.append(path)
        except DataError as error:
            failures.append(str(error))
    is_table = form is Format.table
    shown = show(result.describe() + "\n" if is_table else render(result, f".{form}"), as_utf8=not is_table)
    if result.notes:
        tell("\n" + format_notes(result.notes))
    for path in saved:
        tell(f"Saved {path}")
    if failures:
        raise DataError(" ".join(failures))
    return shown or bool(saved)
