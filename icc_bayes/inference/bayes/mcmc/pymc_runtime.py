"""Running PyMC whatever the machine's compiler and PyTensor's settings, and saying why if it cannot run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from icc_bayes.core.caches import make_room_for_pymc
from icc_bayes.core.errors import DataError
from icc_bayes.core.process_settings import ONE_AT_A_TIME, silenced
from icc_bayes.data.columns.cells import listing

_Built = TypeVar("_Built")

# Numba compiles the log posterior. The rest, such as the starting point, runs only a few times, so Python will do:
# a C++ compiler would be slower, and fails where Python's headers are not installed.
_FLAGS = {"cxx": "", "mode": "FAST_COMPILE", "floatX": "float64", "warn_float64": "ignore"}


class PymcError(DataError):
    """PyMC, or a library that it needs, could not run here."""


def with_our_settings(build: Callable[[], _Built]) -> _Built:
    """Build or compile a model. PyTensor's settings are the user's again afterwards."""
    with ONE_AT_A_TIME, silenced():  # its warnings are about caches and compilers, which users cannot act on
        make_room_for_pymc()
        import pymc  # noqa: F401  what it notes as it loads must be the user's settings
        import pytensor

        with pytensor.config.change_flags(**_FLAGS):
            try:
                return build()
            except Exception as error:
                if isinstance(error, DataError | ImportError | MemoryError) or _was_interrupted(error):
                    raise
            # A cache that is full or damaged fails in many ways. Any other fault will come again.
            with pytensor.config.change_flags(numba__cache=False):
                return build()


@contextmanager
def explaining_failure(otherwise: str = "") -> Iterator[None]:
    """Turn whatever the libraries raise into a `PymcError`. ``otherwise`` ends its advice."""
    try:
        yield
    except (DataError, MemoryError):
        raise
    except Exception as error:
        if _was_interrupted(error):
            raise KeyboardInterrupt from error
        first_line = next(iter(str(error).strip().splitlines()), "no reason was given")
        reason = listing([f"{type(error).__name__}: {first_line}"], quoted=False, longest=200)
        remedy = "Reinstall pymc, nutpie, numba and arviz, and check PYTENSOR_FLAGS and .pytensorrc"
        if isinstance(error, OSError) and error.errno:
            remedy = "Make room in the home and temporary folders, or set TMPDIR to a folder that has some"
        raise PymcError(f"PyMC could not run on this machine ({reason}). {remedy}{otherwise}.") from error


def _was_interrupted(error: BaseException | None) -> bool:
    """A library that meets Ctrl-C while it loads or compiles may raise another error in its place."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _was_interrupted(error.__context__))
