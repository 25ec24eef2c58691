"""``icc-bayes simulate``."""

from pathlib import Path
from typing import Annotated

import typer

from icc_bayes.cli.console import Format, FormatOption, OutOption, SeedOption, check_outputs, deliver
from icc_bayes.core.arguments import one_of
from icc_bayes.core.streams import tell
from icc_bayes.runner.execution import discard_checkpoint
from icc_bayes.simulate import STUDIES, run_named_study


def simulate(
    study: Annotated[str, typer.Argument(help=f"One of {', '.join(STUDIES)}.")],
    replicates: Annotated[int, typer.Option(help="Data sets for each scenario.")] = 2000,
    workers: Annotated[int | None, typer.Option(help="Local processes; by default one for each core.")] = None,
    dask: Annotated[str | None, typer.Option(help="Run on the Dask scheduler at this address.")] = None,
    checkpoint: Annotated[
        Path | None, typer.Option(help="Keep finished work in this folder; by default STUDY.checkpoint, until done.")
    ] = None,
    seed: SeedOption = None,
    form: FormatOption = Format.table,
    out: OutOption = None,
) -> None:
    """Reproduce a paper's simulation, or measure every interval's coverage. Run it again to resume."""
    folder = checkpoint or Path(f"{one_of('The study', study, STUDIES)}.checkpoint")
    check_outputs(out)
    try:
        result = run_named_study(study, replicates=replicates, rng=seed, workers=workers, dask=dask, checkpoint=folder)
    except KeyboardInterrupt:
        tell(f"Finished work is kept in {folder}. Run the same command to resume.")
        raise
    delivered = deliver(result, form, out)
    if delivered and checkpoint is None:
        discard_checkpoint(folder)
