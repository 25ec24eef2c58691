"""Writing to standard output and standard error, whose reader may have gone."""

import errno
import io
import os
import sys
from contextlib import suppress
from typing import TextIO

from icc_bayes.core.errors import DataError
from icc_bayes.core.files import reason_for

_READER_GONE = (errno.EPIPE, errno.ECONNRESET, errno.EINVAL)  # the last is how Windows says it


def tell(message: str) -> None:
    """Print a line to standard error. The work goes on even if no one can read it."""
    with suppress(OSError):
        _write(sys.stderr, message + "\n")


def show(text: str, as_utf8: bool = False) -> bool:
    """Write to standard output, and return whether anyone was reading. ``as_utf8`` is for text that programs read."""
    stream = sys.stdout
    try:
        if as_utf8 and isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
        _write(stream, text)
    except OSError as error:
        if error.errno not in _READER_GONE:
            raise DataError(f"Cannot print the result: {reason_for(error)}. Send it somewhere else.") from error
        return False
    return stream is not None


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:  # the command was started with it closed
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError:
        # Python flushes again on exit, and would complain of what is still in the buffer.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise
