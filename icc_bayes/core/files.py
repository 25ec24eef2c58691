"""Writing output: whole or not at all, and never over a data file that was read."""

import errno
import os
import secrets
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from icc_bayes.core.errors import DataError

FilePath = str | os.PathLike[str]

_inputs: set[Path] = set()


@dataclass(frozen=True)
class NamedFile:
    """A file kept under a name of ours, such as an upload. Messages and reports call it by the user's ``name``."""

    path: Path
    name: str

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def __str__(self) -> str:
        return self.name


def known_as(path: FilePath) -> str:
    """What the user calls a file. It is for showing, and never for opening."""
    return path.name if isinstance(path, NamedFile) else os.fspath(path)


def user_path(path: FilePath) -> Path:
    """``path`` with a leading ~ or ~user expanded. A file's own name, such as ~draft.csv, stays as it is."""
    name = os.fspath(path)
    if "\0" in name:
        raise DataError(f"{name!r} cannot be the name of a file, as it holds a null character. Check the name.")
    if name.startswith("~") and name != "~" and Path(name).name == name:
        return Path(name)  # Windows would take any such name for a user's
    return Path(os.path.expanduser(name))


def reason_for(error: OSError) -> str:
    """Why a file could not be used, for a message."""
    if error.errno == errno.ELOOP:
        return "its symbolic links lead round in a loop"
    return error.strerror or str(error)


def protect_input(path: FilePath) -> None:
    """Record that ``path`` holds the user's input, so that no result of this process is saved over it."""
    _inputs.add(_followed(path))


def check_writable(path: FilePath) -> Path:
    """Fail now, before any slow work, if ``path`` could not be written. Returns the file that would be."""
    try:
        target = _followed(path)
        with suppress(FileNotFoundError, NotADirectoryError):
            target.stat()  # raises for a loop of links, which the tests below would take for a new file
        if target.is_dir():
            raise DataError(f"Cannot write '{path}': it is a folder. Give the name of a file.")
        if not target.parent.is_dir():
            raise DataError(f"Cannot write '{path}': its folder does not exist. Create it, or choose another.")
        if target.exists():
            if any(os.path.exists(source) and target.samefile(source) for source in _inputs):
                raise DataError(f"Will not write over '{path}': it was read as input. Choose another name.")
            if not target.is_file() or not os.access(target, os.W_OK):
                raise DataError(f"Cannot write '{path}': it is read-only or not an ordinary file. Choose another name.")
        probe = _scratch_beside(target)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise _unwritable(path, error) from error
    return target


def write_whole(path: FilePath, content: str | bytes) -> Path:
    """Write ``content`` (text as UTF-8) so that a failure or Ctrl-C leaves any earlier file as it was."""
    target = check_writable(path)
    scratch = _scratch_beside(target)
    try:
        with scratch.open("wb") as stream:
            # A report may quote a file name that is not valid Unicode.
            stream.write(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        scratch.unlink(missing_ok=True)
    return target


def _followed(path: FilePath) -> Path:
    # Path.resolve raises RuntimeError for a loop of links before Python 3.13.
    return Path(os.path.realpath(user_path(path)))


def _scratch_beside(target: Path) -> Path:
    # A rename is atomic only within one file system.
    return target.with_name(f".icc-bayes-{secrets.token_hex(6)}.part")


def _unwritable(path: FilePath, error: OSError) -> DataError:
    return DataError(f"Cannot write '{path}': {reason_for(error)}. Choose another place.")
