"""A first guess at which column plays which part, for a person to check. No analysis takes a guess unasked."""

import re
from collections.abc import Iterator

import pandas as pd

from icc_bayes.data.columns.attributes import without_attrs

# For each part, words that its column's name may hold. The likelier come first.
_WORDS = {
    "arm": "arm treatment treated intervention trt tr allocation condition group vaccine drug",
    "period": "period quarter month",
    "cluster": "cluster clusterid cl practice school hospital clinic village community centre center site ward church "
    "household family litter district area region lab zip facility provider physician plot",
    "trials": "trials denominator total n patients",
    "outcome": "outcome y response score result died death deaths events",
}
_LABELS_OR_COVARIATES = re.compile(
    r"^(id|idno|.*_id|sex|male|female|gender|age.*|urban|rural|.*baseline|.*pre|strat.*|block|years|expected)$"
)
_MOST_ARMS = 8


def guess_columns(frame: pd.DataFrame) -> dict[str, str]:
    """By data keyword, from the columns' names and how their values repeat. A part with no likely column is left out.

    >>> table = pd.DataFrame({"id": range(8), "GP": list("aabbccdd"), "arm": [0] * 4 + [1] * 4, "bp": [1, 2.5] * 4})
    >>> guess_columns(table)
    {'cluster': 'GP', 'arm': 'arm', 'outcome': 'bp'}
    """
    table = without_attrs(frame)
    distinct = {name: _distinct(table[name]) for name in table.columns}
    left = [name for name in table.columns if distinct[name] > 1]
    found: dict[str, str] = {}

    def take(part: str, candidates: Iterator[str]) -> None:
        if (name := next(candidates, None)) is not None:
            found[part] = name
            left.remove(name)

    take("cluster", named(_WORDS["cluster"], left))
    if "cluster" not in found:
        groupings = (name for name in left if 4 <= distinct[name] <= len(table) / 2 and table[name].dtype.kind != "f")
        take("cluster", groupings)
    take("period", named(_WORDS["period"], left))
    cells = [found[part] for part in ("cluster", "period") if part in found]
    take(
        "arm",
        (name for name in named(_WORDS["arm"], left) if distinct[name] <= _MOST_ARMS and _is_fixed(table, name, cells)),
    )
    if cells and not table.duplicated(cells).any():  # a row for each cluster, so its outcome is a count of something
        take("trials", (name for name in named(_WORDS["trials"], left) if table[name].dtype.kind in "iuf"))
    take("outcome", named(_WORDS["outcome"], left))
    if "outcome" not in found:
        possible = [
            name
            for name in left
            if (table[name].dtype.kind in "iufb" or distinct[name] == 2)
            and not _LABELS_OR_COVARIATES.match(name.lower())
            and ("trials" in found or not cells or not _is_fixed(table, name, cells))
        ]
        take("outcome", reversed(possible))  # outcomes are measured last, and tend to stand last
    return found


def named(words: str, names: list[str]) -> Iterator[str]:
    """Those whose name is one of the words, alone or with a word such as "id"."""
    plain = {name: re.sub(r"[\W_]*(id|no|num|number|code|name)?[\W_]*$", "", name.lower()) for name in names}
    return (name for word in words.split() for name in plain if word in (plain[name], name.lower()))


def _distinct(cells: pd.Series) -> int:
    try:
        return int(cells.nunique())
    except TypeError:  # cells that hold lists
        return 0


def _is_fixed(table: pd.DataFrame, name: str, within: list[str]) -> bool:
    return bool(within) and table.groupby(within, observed=True)[name].nunique().max() <= 1
