"""A value so far from all the others that it was probably mistyped, such as 1207 for 120.7."""

import numpy as np

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.checks.doubtful_values import suspect_codes
from icc_bayes.data.columns.cells import listing
from icc_bayes.data.columns.column import Column

_MOST_SLIPS = 5
_ROWS_PER_SLIP = 20
_TAIL = 20  # values that show how long the tail is
_FEWEST_IN_TAIL = 4
_LEAST_RATIO = 2.0
_STEPS = 4.0  # times the tail's usual step


def far_value_notes(
    column: Column, cluster: Column, rows: np.ndarray, once_per_cluster: np.ndarray | None = None
) -> list[Note]:
    """Name any values that lie far from the rest. ``rows`` holds each row's position in the user's table.

    For a value that a cluster's members share, ``once_per_cluster`` picks one row of each.
    """
    judged = np.arange(len(column.codes)) if once_per_cluster is None else once_per_cluster
    judged = judged[~suspect_codes(column)[column.codes[judged]]]  # these have a note of their own
    values = column.numbers[column.codes[judged]]
    far = _far_from_the_rest(values)
    if not len(far):
        return []
    places = [
        f"{column.spelt(column.codes[[index]])[0]} in row {rows[index] + 1} of the data "
        f"({cluster.name} {cluster.labels(cluster.codes[[index]])[0]!r})"
        for index in judged[far]
    ]
    places = list(dict.fromkeys(places))  # a row with a frequency comes several times
    rest = np.delete(values, far)
    return [
        Note(
            Code.FAR_VALUES,
            f"Column {column.name!r} has {listing(places, quoted=False, longest=200)}, far from its other values, "
            f"which run from {rest.min():g} to {rest.max():g}. {'It was' if len(places) == 1 else 'They were'} used as "
            "data, and one wrong value can change an ICC greatly. Check for a slip in typing or in units.",
            column=column.name,
        )
    ]


def _far_from_the_rest(values: np.ndarray) -> np.ndarray:
    """The positions of up to a few values that a wide gap parts from all the others.

    Distances from the median are compared on the log scale, where a skewed or heavy tail takes long steps throughout.
    A gap counts only if it is several times that tail's usual step, which is Hill's estimate of the tail index.
    """
    if len(values) < 2 * _FEWEST_IN_TAIL:
        return np.array([], dtype=int)
    distances = np.abs(values - np.median(values))
    count = min(_MOST_SLIPS + _TAIL + 1, len(values))
    farthest = np.argpartition(-distances, count - 1)[:count]
    farthest = farthest[np.argsort(-distances[farthest], kind="stable")]
    # Among whole numbers, a step from 1 to 2 away is no gap.
    grain = 1.0 if (values == np.round(values)).all() else 0.0
    logs = np.log(distances[farthest][distances[farthest] > 0] + grain)
    steps = logs[:-1] - logs[1:]
    in_tail = int(np.clip(len(values) // 4, _FEWEST_IN_TAIL, _TAIL))
    for slips in range(int(np.clip(len(values) // _ROWS_PER_SLIP, 1, _MOST_SLIPS)), 0, -1):
        tail = steps[slips : slips + in_tail]
        if len(tail) >= _FEWEST_IN_TAIL:
            usual_step = np.mean(tail * np.arange(1, len(tail) + 1))
            if steps[slips - 1] > max(np.log(_LEAST_RATIO), _STEPS * usual_step):
                return np.sort(farthest[:slips])
    return np.array([], dtype=int)
