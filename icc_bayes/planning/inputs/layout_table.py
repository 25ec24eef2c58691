"""A layout as people keep it in a table: its periods, beside columns of names, of arms or of cluster counts."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.cells import as_number, as_text, listing
from icc_bayes.planning.designs import layouts
from icc_bayes.planning.designs.layouts import ClusterCounts, StatedDesign

# Patterns for a whole heading, as `_plain` spells it.
_UNIT = "(cluster|site|hospital|clinic|centre|center|school|village|ward|unit|practice|facility|community)"
_UNITS = f"({_UNIT}s|facilities|communities)"
_ROW = "(arm|group|grp|sequence|seq|step|wave|wedge|cohort|block|batch|stratum|order|allocation|row)"
_HOW_MANY = "(n|k|no|nr|num|number|count|total)"
_NAMES = re.compile(
    f"((study|trial|treatment|random[a-z]*) ?)?({_ROW}s?|{_UNIT})( ?(id|name|label|code|no|number))?"
    r"|(\w+ )?(arm|group|sequence)( [01] .+)?|assign(ed|ment)|allocated|randomi[sz]ed"
    r"|id|name|label|index|unnamed 0( \d+)?|(index )?level 0"
)
_COUNTS = re.compile(
    f"({_HOW_MANY} ?(of )?({_UNITS}|{_UNIT}|clus|clust)|{_UNITS}( {_HOW_MANY})?|{_UNIT} counts?|counts?|k)"
    f"( (per|in|in each) {_ROW})?"
)
_ANY_NUMBER = re.compile(f"(n|number)( per {_ROW})?")  # of clusters, or of people
_TREATMENT = re.compile("(is )?(treat(ed|ment)?|trt|tx|rx|intervention|condition|exposed|active)")
_BEFORE = re.compile(r"\b(base|pre|before|run in)")
_TIME = re.compile(r"\b(base|pre|before|run in|post|after|follow|fu\b|end|final|start|wash|period|time)")


def from_frame(frame: pd.DataFrame, source: str = "") -> StatedDesign:
    """A frame, whose column names are its headings. ``source`` is the file that it came from, if any."""
    if any(_COUNTS.fullmatch(_plain(name)) for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    return _read(list(frame.columns), frame.to_numpy(dtype=object), source, [])


def from_cells(cells: np.ndarray, source: str) -> StatedDesign:
    """A sheet or a text file, whose first row may be headings."""
    top = cells[0]
    if _has_known_heading(top) or _are_labels(top[1:]) or _are_labels(top) or _has_pandas_labels(cells):
        return _read(list(top), cells[1:], source, ["its row of headings"])
    design = _read(list(range(len(top))), cells, source, [])
    rest = design.layout[1:]
    if design.layout[0] == "01" and "01" in rest and len(set(rest)) == len(rest) > 1:
        raise DataError(
            f"The first row of '{source}' is 0, 1, which may be a sequence or the headings that pandas writes. Head "
            "the periods with words, such as 'period 1' and 'period 2'."
        )
    return design


def as_read(layout: layouts.Layout, source: str, skipped: Sequence[str] = ()) -> Note:
    """The note that shows what was read."""
    without = f", without {listing(skipped, 8, quoted=False)}" if skipped else ""
    shown = listing(["/".join(layout)], quoted=False, longest=120)
    return Note(
        Code.LAYOUT_READ, f"The design was read from {f'{source!r}' if source else 'the table'}{without}, as {shown}."
    )


def _read(headings: list[Any], body: np.ndarray, source: str, skipped: list[str]) -> StatedDesign:
    layouts.refuse_too_large(len(body), 0)
    plain, counts = list(map(_plain, headings)), []
    periods: list[int] = []
    for index, (heading, column) in enumerate(zip(headings, body.T, strict=True)):
        if found := _counts_in(as_text(heading), column):
            counts.append(found)
        elif _NAMES.fullmatch(plain[index]) or (not periods and _is_leading_label(plain, index, column)):
            is_headed = re.search("[a-z]", plain[index])
            skipped.append(f"its column {as_text(heading)!r}" if is_headed else "its column of names")
        else:
            periods.append(index)
    certain = [each for each in counts if each.is_certain]
    if len(certain) > 1:
        named = listing([each.heading for each in certain])
        raise DataError(f"The design's columns {named} each seem to count its clusters. Keep one.")
    skipped += [f"its column {each.heading!r}" for each in counts if not each.is_certain]
    if not periods:
        raise DataError("The design has no column for a period. Give one for each, headed such as 'period 1'.")
    layouts.refuse_too_large(0, len(periods))
    _refuse_doubtful_periods([headings[index] for index in periods], body[:, periods])
    try:
        layout = layouts.from_rows(body[:, periods])
    except DataError as error:
        raise DataError(
            f"{error} Head a column of names 'sequence', and one of cluster counts 'clusters'; leave out any title, "
            "totals or remarks."
        ) from error
    notes = [as_read(layout, source, skipped)] if source or skipped else []
    return StatedDesign(layouts.CUSTOM, layout, notes, next(iter(certain or counts), None))


def _plain(heading: object) -> str:
    """In lower case, with a space for any punctuation; empty if it is blank."""
    if layouts.mark(heading) == ".":
        return ""
    return " ".join(re.findall(r"[^\W_]+", as_text(heading).casefold().replace("#", " n ")))


def _counts_in(heading: str, column: np.ndarray) -> ClusterCounts | None:
    plain, values = _plain(heading), _numbers(column)
    is_vague = bool(_ANY_NUMBER.fullmatch(plain))
    if not (is_vague or _COUNTS.fullmatch(plain)):
        return None
    if not ((values >= 1) & (values < np.inf) & (values == np.floor(values))).all():
        shown = listing(["" if pd.isna(cell) else as_text(cell) for cell in column])
        raise DataError(
            f"The design's column {heading!r} seems to count each sequence's clusters, but holds "
            f"{shown}. Give whole numbers of 1 or more, or remove the column."
        )
    only_numbers_them = re.fullmatch(_UNITS, plain) and (values == np.arange(1, len(values) + 1)).all()
    return ClusterCounts(heading, tuple(map(int, values)), is_certain=not (is_vague or only_numbers_them))


def _is_leading_label(headings: list[str], index: int, column: np.ndarray) -> bool:
    """Whether a column that comes before any period holds names or arms."""
    if index == 0 and (not headings[0] or _are_labels(column)):
        return True
    return (_are_labels(column) and not re.search(r"\d", headings[index])) or _is_arms(headings[index:], column)


def _is_arms(headings: list[str], column: np.ndarray) -> bool:
    """A period may be headed "intervention" too, but not one that comes before the baseline or the first."""
    if not _TREATMENT.fullmatch(headings[0]) or len(set(map(as_text, column))) < 2:
        return False
    return any(_BEFORE.search(later) or re.fullmatch(r"\D*0?[01]", later) for later in headings[1:])


def _refuse_doubtful_periods(headings: list[Any], body: np.ndarray) -> None:
    plain = list(map(_plain, headings))
    stems = [re.sub(r" ?\d+", "", heading) for heading in plain]
    if len(stems) > 1 and all(re.fullmatch(f"(seq|sequence|arm|group|{_UNIT})( [a-z])?", stem) for stem in stems):
        raise DataError(
            f"The design's columns {listing(headings, 3)} seem to be sequences. Turn the table round, so that it has "
            "a row for each sequence and a column for each period."
        )
    numbered = [stem for stem, heading in zip(stems, plain, strict=True) if stem != heading]
    is_series = len(numbered) > 1 and len(set(numbered)) == 1
    baseline = next((index for index, word in enumerate(plain) if _BEFORE.search(word)), 0)
    for index, (heading, word, column) in enumerate(zip(headings, plain, body.T, strict=True)):
        is_odd = (is_series or index < baseline) and re.fullmatch(r"\D+", word) and not _TIME.search(word)
        if is_odd and {"0", "1"} <= set(map(layouts.mark, column)):
            raise DataError(
                f"The design's column {as_text(heading)!r} is not headed like its periods. If it is a period, give its "
                "heading a number; if not, remove it."
            )


def _has_known_heading(row: np.ndarray) -> bool:
    """Unless it is a sequence that happens to have such a name, as in "Hospital, 0, 1, 1"."""
    patterns = (_NAMES, _COUNTS, _ANY_NUMBER)
    others = [layouts.mark(cell) for cell in row if not any(each.fullmatch(_plain(cell)) for each in patterns)]
    return len(others) < len(row) and (None in others or [each for each in others if each != "."] in ([], ["0", "1"]))


def _has_pandas_labels(cells: np.ndarray) -> bool:
    """A blank corner, from which both the headings and the rows' names count from 0."""
    counts_from_0 = (np.array_equal(_numbers(line), np.arange(len(line))) for line in (cells[0, 1:], cells[1:, 0]))
    return min(cells.shape) > 2 and layouts.mark(cells[0, 0]) == "." and all(counts_from_0)


def _are_labels(line: np.ndarray) -> bool:
    """Distinct words, or numbers that count up past 1. Anything less clear is left to be refused as a mistake."""
    if len(line) < 2:
        return False
    values = _numbers(line)
    if all(layouts.mark(cell) is None for cell in line) and np.isnan(values).all():
        return len(set(map(as_text, line))) == len(line)
    return bool((np.diff(values) == 1).all() and values[-1] > 1)


def _numbers(line: np.ndarray) -> np.ndarray:
    return np.array([as_number(as_text(cell)) for cell in line])
