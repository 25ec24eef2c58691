"""Small pilots cut at random from real trials."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.sweep.designs import STRUCTURES, Design

_SMOKING = {"outcome": "screened", "trials": "patients", "cluster": "practice", "period": "period"}
_PUPILS = {"outcome": "math", "cluster": "school", "period": "period", "person": "pupil"}
_VILLAGES = {"cluster": "village", "period": "period"}
# A file, its family, the structure to fit and the columns.
_SOURCES: tuple[tuple[str, str, str, dict[str, Any]], ...] = (
    ("hhn_smoking.csv", "binary", "decay", _SMOKING),
    ("star_cohort.csv", "continuous", "cohort, nested exchangeable", _PUPILS),
    ("hhn_smoking.csv", "binary", "nested exchangeable", _SMOKING),
    ("star_grade1.csv", "continuous", "sub-clusters", {"outcome": "math", "cluster": "school", "subcluster": "class"}),
    ("mbita_schisto.csv", "binary", "nested exchangeable", {"outcome": "sea_pos"} | _VILLAGES),
    ("hhn_smoking.csv", "binary", "decay", _SMOKING | {"arm": "treated"}),
    ("guimmun.csv", "binary", "sub-clusters", {"outcome": "immunised", "cluster": "community", "subcluster": "mother"}),
    ("star_cohort.csv", "continuous", "cohort, decay", _PUPILS),
    ("tb_xpert.csv", "binary", "decay", _SMOKING | {"outcome": "confirmed", "cluster": "lab", "period": "month"}),
    ("mbita_schisto.csv", "continuous", "decay", {"outcome": "log_sea"} | _VILLAGES),
    ("mkvtrial.csv", "binary", "one level", {"outcome": "know", "cluster": "community"}),
    ("share.csv", "continuous", "one level", {"outcome": "kscore", "cluster": "school", "covariates": ["sex"]}),
    ("ghana_bednet.csv", "rate", "one level", {"outcome": "died", "cluster": "cluster", "exposure": "years"}),
    ("strawberry.csv", "ordinal", "one level", {"outcome": "damage", "cluster": "plot", "outcome_type": "ordinal"}),
)
_read = cache(pd.read_csv)


def pilot(folder: Path, seed: int, index: int) -> Design:
    """Of 6 to 14 whole clusters. The files take turns."""
    rng = np.random.default_rng([seed, index, 2])
    file, family, structure, columns = _SOURCES[index % len(_SOURCES)]
    frame = _read(folder / file)
    labels = frame[columns["cluster"]]
    chosen = np.sort(rng.choice(labels.unique(), rng.integers(6, 15), replace=False))
    name = f"pilot {index}: {file}, {structure}, clusters {chosen.tolist()}"
    keywords = columns | {"structure": STRUCTURES[structure]}
    return Design(name, frame[labels.isin(chosen)], keywords, family, structure, int(rng.integers(2**31)))
