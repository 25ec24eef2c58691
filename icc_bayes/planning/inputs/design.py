"""Reading whatever was given as ``design``, and the clusters that a table of it may hold."""

import os
import re
from typing import Any

import pandas as pd

from icc_bayes.core.arguments import one_of, whole_number
from icc_bayes.core.errors import DataError
from icc_bayes.core.files import user_path
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.cells import listing
from icc_bayes.planning.computing.searches import MOST
from icc_bayes.planning.designs import layouts
from icc_bayes.planning.designs.layouts import CUSTOM, ClusterCounts, StatedDesign
from icc_bayes.planning.designs.registry import NAMED
from icc_bayes.planning.inputs.layout_file import read_layout
from icc_bayes.planning.inputs.layout_table import from_frame
from icc_bayes.planning.inputs.values import is_several


def read_design(design: Any, sequences: object, transition: object) -> StatedDesign:
    """One that was read already is returned as it is. A layout that has a name is given it."""
    if isinstance(design, StatedDesign):
        return design
    if isinstance(design, str) and design in NAMED:
        return StatedDesign(design, layouts.checked(NAMED[design].named_layout(sequences, transition)), [])
    found = _read_layout(design)
    layouts.refuse_steps(sequences, transition)
    layout = layouts.checked(found.layout)
    return found._replace(name=next((name for name, kind in NAMED.items() if kind.fixed_layout == layout), CUSTOM))


def _read_layout(design: Any) -> StatedDesign:
    if isinstance(design, str) and not re.search(r"[^\W\d]", design):
        return StatedDesign(CUSTOM, layouts.from_text(design), [])
    if isinstance(design, str | os.PathLike):
        if isinstance(design, str) and not (os.path.splitext(design)[1] or os.path.lexists(user_path(design))):
            one_of("Unless it is a layout or a file, <design>", design, NAMED)
        return read_layout(design)
    if isinstance(design, pd.DataFrame):
        return from_frame(design)
    return StatedDesign(CUSTOM, layouts.from_rows(design), [])


def clusters_to_use(given: Any, counts: ClusterCounts | None, can_solve: bool) -> tuple[Any, list[Note]]:
    """From ``clusters`` as given, and the design's own column. ``can_solve`` is whether all else is known."""
    if counts is None:
        return given, []
    column = f"column {counts.heading!r} ({listing(counts.values, 8, quoted=False)})"
    if given is None and can_solve:
        return None, [Note(Code.COUNTS_UNUSED, f"The clusters were solved for, so the design's {column} was not used.")]
    if not counts.is_certain:
        if given is None:
            raise DataError.naming(
                "The design's {column} may count each sequence's clusters, or something else. If it does, head it "
                "'n_clusters'; if not, give <clusters>.",
                column=column,
            )
        return given, []
    if given is not None:
        stated = list(given) if is_several(given) else [given] * len(counts.values)
        if [whole_number("clusters", each, 1, MOST) for each in stated] != list(counts.values):
            raise DataError.naming(
                "<clusters> is {given}, which differs from the design's {column}. Leave <clusters> out, or remove "
                "that column.",
                given=listing(stated if is_several(given) else [given], 8, quoted=False),
                column=column,
            )
    return counts.values, [
        Note(Code.COUNTS_FROM_LAYOUT, f"Each sequence's clusters were read from the design's {column}.")
    ]
