"""The studies that can be run by name."""

from dataclasses import replace
from typing import Any

from icc_bayes.core.arguments import Rng, one_of
from icc_bayes.core.files import FilePath
from icc_bayes.core.progress import Progress
from icc_bayes.runner.execution import Execution
from icc_bayes.simulate.studies import coverage, outcomes, periods, shoukri, wu
from icc_bayes.simulate.study import Study

_RUNNERS = {
    "wu-1": wu.study_1,
    "wu-2": wu.study_2,
    "shoukri": shoukri.study,
    "coverage": coverage.study,
    "outcomes": outcomes.study,
    "periods": periods.study,
}
STUDIES = tuple(_RUNNERS)


def run_named_study(
    name: str,
    *,
    replicates: int = 2000,
    rng: Rng = None,
    workers: int | None = None,
    dask: Any = None,
    checkpoint: FilePath | None = None,
    progress: Progress = None,
) -> Study:
    """Like `run_study`: a paper's (``wu-1``, ``wu-2``, ``shoukri``), or ``coverage``, ``outcomes`` or ``periods``."""
    runner, execution = _RUNNERS[one_of("The study", name, STUDIES)], Execution(workers, dask, checkpoint, progress)
    seed = execution.seed(rng)
    return replace(runner(replicates, seed, execution), settings={"name": name, "replicates": replicates}, seed=seed)
