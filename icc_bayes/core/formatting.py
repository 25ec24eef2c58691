"""Numbers and tables as plain text."""

import textwrap
from collections.abc import Iterable, Sequence

import numpy as np

from icc_bayes.core.manual import with_name
from icc_bayes.core.notes import split_off_routine
from icc_bayes.core.rounding import without_rounding_error

WIDTH = 110


def format_notes(notes: Iterable[str]) -> str:
    """Notes as a wrapped list under a heading, with the serious first and the routine apart; or nothing."""
    wary, routine = ([wrap(f"- {with_name(note)}") for note in part] for part in split_off_routine(notes))
    divider = ["", "Routine notes"] if wary and routine else []
    return "\n".join(["Notes", *wary, *divider, *routine]) if wary or routine else ""


def format_icc(value: float) -> str:
    """Three decimals, or two significant figures where three decimals would hide a small ICC.

    >>> format_icc(0.2649), format_icc(0.00412), format_icc(0.0), format_icc(float("nan"))
    ('0.265', '0.0041', '0.000', '-')
    """
    if value != value:
        return "-"
    value = float(without_rounding_error(value))
    if value == 0 or abs(value) >= 0.00995:
        return f"{value:.3f}"
    return f"{value:.{4 if abs(value) >= 0.0001 else 5}f}" if abs(value) >= 0.00001 else f"{value:.0e}"


def format_interval(low: float, high: float) -> str:
    """``low to high``, or a dash where there is no interval."""
    return "-" if low != low or high != high else f"{format_icc(low)} to {format_icc(high)}"


def format_mean(value: float) -> str:
    """A prevalence or an outcome's mean, to at least three figures."""
    return f"{value:,.1f}" if abs(value) >= 99.95 else f"{value:#.3g}"


def format_level(level: float) -> str:
    return f"{100 * level:g}%"


def capitalised(text: str) -> str:
    """With its first letter a capital. Unlike `str.capitalize`, it leaves the others as they are."""
    return text[:1].upper() + text[1:]


def joined(words: Sequence[str], conjunction: str = "and") -> str:
    """As a phrase, such as "a, b and c"."""
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


def printable(text: str) -> str:
    """A user's text, with a space for each control character."""
    return "".join(character if character.isprintable() else " " for character in text)


def wrap(paragraph: str) -> str:
    return textwrap.fill(paragraph, WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Left-aligned columns, leaving out any that are empty."""
    columns = [column for column in zip(header, *rows, strict=True) if any(column[1:])]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    return "\n".join("  ".join(line).rstrip() for line in zip(*padded, strict=True))


def format_cell(value: object) -> str:
    """A table's value for display: numbers to three decimals or so, and a dash where there is none."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.1f}".removesuffix(".0") if abs(value) >= 10 else format_icc(value)
    return "" if value is None else str(value)
