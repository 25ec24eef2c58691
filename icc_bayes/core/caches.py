"""Somewhere for the libraries' caches where the home folder is full or cannot be written, as in many containers.

Each library reads its setting from the environment as it loads, so these are called before the import. They change
nothing where the usual place can be written.
"""

import atexit
import os
import shutil
import stat
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from icc_bayes.core.errors import DataError


def make_room_for_matplotlib() -> None:
    if sys.platform == "linux":
        usual = [f"{_cache_home()}/matplotlib", f"{os.environ.get('XDG_CONFIG_HOME') or '~/.config'}/matplotlib"]
    else:
        usual = ["~/.matplotlib"]
    if not os.environ.get("MPLCONFIGDIR") and not all(map(_can_write, usual)):
        os.environ["MPLCONFIGDIR"] = str(_spare_folder() / "matplotlib")


def make_room_for_pymc() -> None:
    """For Numba's and PyTensor's compiled code, and for ArviZ, which also loads matplotlib."""
    if os.path.expanduser("~") == "~":  # a user with no account; ArviZ cannot load without a home to look in
        os.environ["HOME"] = str(_spare_folder())
    make_room_for_matplotlib()
    if not all(_can_write(f"{_cache_home()}/{library}") for library in ("numba", "arviz")):
        os.environ["XDG_CACHE_HOME"] = str(_spare_folder())  # ArviZ 0.x has no setting of its own for its stamp file
        os.environ.setdefault("NUMBA_CACHE_DIR", str(_spare_folder() / "numba"))
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "compiledir=" not in flags and not _can_write("~/.pytensor"):
        setting = f"base_compiledir='{_spare_folder() / 'pytensor'}'"
        os.environ["PYTENSOR_FLAGS"] = f"{flags},{setting}" if flags else setting


def _cache_home() -> str:
    return os.environ.get("XDG_CACHE_HOME") or "~/.cache"


def _can_write(folder: str) -> bool:
    """Whether the folder can be written, or else made, and is not full."""
    path = Path(os.path.expanduser(folder))
    if str(path).startswith("~"):  # this user has no home at all
        return False
    nearest = next((place for place in (path, *path.parents) if os.path.lexists(place)), path)
    if not (os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)):
        return False
    try:
        with tempfile.TemporaryFile(dir=nearest) as probe:  # only a write shows that a quota is used up
            probe.write(bytes(4096))
    except OSError:
        return False
    return True


@cache
def _spare_folder() -> Path:
    """This user's folder among the temporary files, which is kept so that the next run need not compile again."""
    try:
        if hasattr(os, "getuid"):
            kept = Path(tempfile.gettempdir(), f"icc-bayes-cache-{os.getuid()}")
            with suppress(FileExistsError):
                kept.mkdir(mode=0o700)
            found = kept.lstat()
            # Code is loaded from it, so it will not do if anyone else could have put something there.
            if found.st_uid == os.getuid() and found.st_mode & ~stat.S_ISGID == stat.S_IFDIR | 0o700:
                return kept
        fresh = tempfile.mkdtemp(prefix="icc-bayes-cache-")
    except OSError as error:
        raise DataError(
            "PyMC and the plots need a folder for their caches, but neither the home folder nor a temporary one can "
            "be written. Set the environment variable TMPDIR to a folder that can."
        ) from error
    atexit.register(shutil.rmtree, fresh, ignore_errors=True)
    return Path(fresh)
