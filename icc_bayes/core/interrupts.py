"""Ctrl-C without a traceback: in the ``icc-bayes`` command from its first import on, and in worker processes."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import current_thread, main_thread

STOPPED = 130
_MODULE_NAMES = ("icc_bayes", "-micc_bayes")
_SCRIPT_NAMES = ("icc-bayes", "icc-bayes.exe", "icc-bayes-script.py")


def guard_start_up() -> None:
    """Let Ctrl-C end the command during the package's imports, which run before any code of the command itself."""
    if _is_the_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _stop_at_once)


def run_interruptibly(work: Callable[[], int]) -> int:
    """The exit status of ``work``, in which Ctrl-C raises KeyboardInterrupt so that it can tidy up."""
    handler, hook = signal.getsignal(signal.SIGINT), sys.unraisablehook
    if handler not in (_stop_at_once, signal.default_int_handler) or current_thread() is not main_thread():
        return work()  # as for a background job, which is meant to ignore Ctrl-C
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    def unraisable(event: "sys.UnraisableHookArgs") -> None:
        # In a finaliser or a compiler's callback, Python would print the traceback and carry on.
        if event.exc_type is KeyboardInterrupt:
            _stop_at_once()
        hook(event)

    sys.unraisablehook = unraisable
    try:
        signal.signal(signal.SIGINT, interrupt)
        return work()
    except BaseException:
        # A library that is interrupted while it loads may raise ImportError, or anything else, in its place.
        if not interrupted:
            raise
        _say_stopped()
        return STOPPED
    finally:
        signal.signal(signal.SIGINT, handler)
        sys.unraisablehook = hook


@contextmanager
def starting_workers() -> Iterator[None]:
    """Processes started here leave Ctrl-C to this one, which ends them. Keep it brief: Ctrl-C is ignored meanwhile."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or current_thread() is not main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _is_the_command() -> bool:
    # The script or module stands just before the program's own arguments. sys.argv[0] is only "-m" at this stage.
    position = len(sys.orig_argv) - len(sys.argv)
    if not 0 < position < len(sys.orig_argv):
        return False
    name = sys.orig_argv[position]
    return name in _MODULE_NAMES or os.path.basename(name) in _SCRIPT_NAMES


def _say_stopped() -> None:
    with suppress(OSError):
        os.write(2, b"Stopped.\n")


def _stop_at_once(*_: object) -> None:
    _say_stopped()
    os._exit(STOPPED)
