"""The ``icc-bayes`` command: argument parsing and printing only."""

import atexit
import gc
import io
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from icc_bayes.cli.browser_app import app as open_app
from icc_bayes.cli.compare import compare
from icc_bayes.cli.effect import effect
from icc_bayes.cli.flags import NamesFlags
from icc_bayes.cli.plan import plan
from icc_bayes.cli.prior import prior
from icc_bayes.cli.reestimate import reestimate
from icc_bayes.cli.reliability import reliability, reliability_plan
from icc_bayes.cli.simulate import simulate
from icc_bayes.core.errors import DataError, IccWarning
from icc_bayes.core.interrupts import STOPPED, run_interruptibly
from icc_bayes.core.streams import show, tell
from icc_bayes.core.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (open_app, compare, effect, prior, plan, reestimate, reliability, reliability_plan, simulate):
    app.command(cls=NamesFlags)(command)


def _show_version(asked: bool) -> None:
    if asked:
        show(f"icc-bayes {__version__}\n")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """The intraclass correlation of clustered data: compare methods, make a prior, and size the next trial."""


def run() -> int:
    """`main`, as a process of its own."""
    # Importing PyMC and compiling make millions of lasting objects, which the collector would scan again and again.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    return run_interruptibly(main)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The exit status is 0, or 2 for bad input, or 130 after Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a user's label need not fit the terminal's code page
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", IccWarning)  # the same text is printed among the notes
            app(args=argv, prog_name="icc-bayes")
    except DataError as error:
        tell(f"Error: {error}")
        return 2
    except MemoryError:
        tell("Error: there is not enough memory. Try fewer draws, covariates or methods.")
        return 2
    except SystemExit as stop:
        if stop.code == STOPPED:
            tell("Stopped.")
        return int(stop.code or 0)
    return 0
