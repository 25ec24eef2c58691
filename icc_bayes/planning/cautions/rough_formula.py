"""The note that designs and outcomes give where the formula may overstate the power."""

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note


def rough_formula(reason: str) -> Note:
    return Note(Code.FORMULA_OPTIMISTIC, f"{reason} Check the power by simulation.")
