"""The data sets that come with the package, each in a CSV file of its own name."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from icc_bayes.core.arguments import one_of
from icc_bayes.data.columns.attributes import ORIGIN, record_origin
from icc_bayes.data.formats.reading import read_data


@dataclass(frozen=True)
class Example:
    """What a bundled data set holds, and whom to credit."""

    columns: dict[str, Any]  # the keywords that name its outcome, cluster and so on
    description: str
    credit: str

    @property
    def is_of_raters(self) -> bool:
        """Whether it is for `reliability`, and not for `compare`."""
        return "cluster" not in self.columns


EXAMPLES = {
    "rat-litters": Example(
        columns={"outcome": "survived", "trials": "pups", "cluster": "litter", "arm": "diet"},
        description="Rat pups alive at day 4 that survived to day 21, in 32 litters on a control or a treated diet.",
        credit="Weil (1970), Food Cosmet Toxicol 8:177; Williams (1975), Biometrics 31:949. "
        "As given in the R package VGAM (prats).",
    ),
    "galton-heights": Example(
        columns={"outcome": "height", "cluster": "family", "covariates": ("mother_height", "sex")},
        description="Adult heights, in inches, of 934 children in 205 families, with their parents' heights.",
        credit="Galton (1886), transcribed by Beverley Shipley in 2001; see Hanley (2004). "
        "As given in the R package HistData (GaltonFamilies).",
    ),
    "epilepsy-seizures": Example(
        columns={"outcome": "seizures", "outcome_type": "count", "cluster": "patient", "arm": "treatment"},
        description="Seizures in each of four two-week periods, for 59 patients with epilepsy on progabide or a "
        "placebo. The clusters are the patients.",
        credit="Thall and Vail (1990), Biometrics 46:657. As given in the R package MASS (epil).",
    ),
    "screening-trial": Example(
        columns={"outcome": "screened", "cluster": "church", "arm": "arm", "covariates": ("age", "clinic_km")},
        description="Simulated, not a real trial: screening among 769 women in 55 churches, with true adjusted ICCs of "
        "0.06 (control) and 0.30 (intervention).",
        credit="Shaped like the Samoan study in Wu, Crespi and Wong (2012), Contemp Clin Trials 33:869.",
    ),
    "stepped-wedge": Example(
        columns={"outcome": "tested", "trials": "patients", "cluster": "clinic", "period": "quarter", "arm": "treated"},
        description="Simulated, not a real trial: patients tested in 24 clinics over 7 quarters, as 6 sequences of "
        "clinics start a programme. The true ICC is about 0.06, and the decay about 0.8 a quarter.",
        credit="Made for this package.",
    ),
    "school-classes": Example(
        columns={"outcome": "score", "cluster": "school", "subcluster": "class", "arm": "arm"},
        description="Simulated, not a real trial: reading scores in 4 classes of each of 30 schools. The true ICC is "
        "0.15 within a class, and the CAC is 0.6.",
        credit="Made for this package.",
    ),
    "shrout-fleiss": Example(
        columns={"raters": ("judge1", "judge2", "judge3", "judge4")},
        description="A worked example of 6 targets, each scored by the same 4 judges.",
        credit="Shrout and Fleiss (1979), Psychol Bull 86:420, Table 2.",
    ),
    "wound-ratings": Example(
        columns={"outcome": "healing", "subject": "wound", "rater": "nurse"},
        description="Simulated, not a real study: 6 nurses score the healing of 40 wounds, and each misses about a "
        "quarter of them. The true ICC is 0.75 for agreement and 0.81 for consistency.",
        credit="Made for this package.",
    ),
}


def example_of(frame: pd.DataFrame) -> Example | None:
    """The bundled data set that ``frame`` was loaded from, if any, even if it has been changed since."""
    return EXAMPLES.get(frame.attrs.get(ORIGIN, {}).get("example"))


def load_example(name: str) -> pd.DataFrame:
    """Load a bundled data set. It knows its own columns, so an analysis of it need not name them.

    Parameters
    ----------
    name : str
        A key of ``EXAMPLES``, such as ``"rat-litters"`` or ``"galton-heights"``.

    Examples
    --------
    >>> load_example("rat-litters").shape
    (32, 4)
    """
    frame = read_data(Path(__file__).with_name(one_of("The example", name, EXAMPLES) + ".csv"))
    record_origin(frame, {"example": name})
    return frame
