"""Changing, for a while, a setting that the whole process shares, when our calls may be on several threads.

A library's own context saves a setting and then puts it back. If two threads overlap, the second saves the first's
change, and puts that back for good.
"""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from contextvars import ContextVar

ONE_AT_A_TIME = threading.RLock()
"""Held around library code that saves and restores settings. Never take it while a module is being imported."""

_is_silenced = ContextVar("is_silenced", default=False)


class SharedSetting:
    """A context that the first thread to arrive enters, and the last to leave exits."""

    def __init__(self, context: Callable[[], AbstractContextManager[object]]) -> None:
        self._context, self._users = context, 0
        self._lock, self._entered = threading.Lock(), ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._entered.enter_context(self._context())
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._entered.close()


class _MatchesWhileSilenced(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _is_silenced.get()


class _Silenced(Warning, metaclass=_MatchesWhileSilenced):
    """As a filter's category, it matches every warning of a thread that is in `silenced`, and no other."""


@contextmanager
def _tidying_filters() -> Iterator[None]:
    try:
        yield
    finally:
        with suppress(ValueError):
            warnings.filters.remove(("ignore", None, _Silenced, None, 0))  # type: ignore[attr-defined]


_FILTER = SharedSetting(_tidying_filters)


@contextmanager
def silenced() -> Iterator[None]:
    """Ignore this thread's warnings. Unlike `warnings.catch_warnings`, it leaves those of other threads alone."""
    token = _is_silenced.set(True)
    try:
        with _FILTER:
            warnings.simplefilter("ignore", _Silenced)
            yield
    finally:
        _is_silenced.reset(token)
