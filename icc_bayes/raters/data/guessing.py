"""A first guess at the columns of a table of ratings, for a person to check."""

from typing import Any

import pandas as pd

from icc_bayes.data.roles.guessing import named

_RATERS = "rater observer judge reviewer reader assessor examiner coder device method occasion"
_SUBJECTS = "subject id patient person participant target item case"
_REPLICATES = "replicate repeat trial"


def guess_ratings(frame: pd.DataFrame) -> dict[str, Any]:
    """By keyword of `reliability`. A table is long if its subjects repeat.

    >>> guess_ratings(pd.DataFrame({"id": [1, 2, 3], "a": [4, 6, 5], "b": [5, 6, 4]}))
    {'raters': ['a', 'b']}
    """
    table = pd.DataFrame(frame).select_dtypes(exclude=["datetime", "timedelta"])
    names = [name for name in table.columns if name not in named(_REPLICATES, list(table.columns))]
    if len(names) < 2:
        return {}
    subject, rater = next(named(_SUBJECTS, names), names[0]), next(named(_RATERS, names), None)
    numeric = [name for name in names if table[name].dtype.kind in "iufb"]
    labels = table[subject].astype(str)
    words = [name for name in names if name not in (*numeric, subject)]
    if rater or (labels.duplicated().any() and (words or any(named(_SUBJECTS, names)))):
        rater = rater or next(iter(words), None)
        outcome = next((name for name in numeric if name not in (subject, rater)), None)
        return {role: name for role, name in (("outcome", outcome), ("subject", subject), ("rater", rater)) if name}
    numbers_the_rows = labels.is_unique and (subject not in numeric or table[subject].is_monotonic_increasing)
    return {"raters": [name for name in numeric or names if name != subject or not numbers_the_rows]}
