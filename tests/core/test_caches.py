import errno
import os
import tempfile
from pathlib import Path

import pytest

from icc_bayes.core import caches

pytestmark = pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs POSIX owners and modes")


@pytest.fixture
def environment(tmp_path, monkeypatch):
    """One whose home folder cannot be written even by root, as it is a file."""
    (tmp_path / "home").touch()
    monkeypatch.setattr(os, "environ", {"HOME": str(tmp_path / "home")})
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    caches._spare_folder.cache_clear()
    yield os.environ
    caches._spare_folder.cache_clear()


def test_nothing_changes_where_the_home_folder_can_be_written(environment, tmp_path):
    environment["HOME"] = str(tmp_path)
    caches.make_room_for_pymc()
    assert environment.keys() <= {"HOME", "PYTEST_CURRENT_TEST"}


def test_every_cache_moves_to_a_private_folder_and_the_users_settings_stay(environment, tmp_path):
    environment |= {"PYTENSOR_FLAGS": "cxx=", "NUMBA_CACHE_DIR": "mine"}
    caches.make_room_for_pymc()
    spare = tmp_path / f"icc-bayes-cache-{os.getuid()}"
    assert spare.stat().st_mode & 0o777 == 0o700
    assert (environment["XDG_CACHE_HOME"], environment["MPLCONFIGDIR"]) == (str(spare), f"{spare}/matplotlib")
    assert environment["PYTENSOR_FLAGS"] == f"cxx=,base_compiledir='{spare}/pytensor'"
    assert environment["NUMBA_CACHE_DIR"] == "mine"


def test_a_folder_that_others_can_write_is_not_trusted(environment, tmp_path):
    (shared := tmp_path / f"icc-bayes-cache-{os.getuid()}").mkdir()
    shared.chmod(0o777)
    caches.make_room_for_pymc()
    assert Path(environment["XDG_CACHE_HOME"]) != shared
    assert Path(environment["XDG_CACHE_HOME"]).stat().st_mode & 0o777 == 0o700


def test_the_caches_leave_a_home_folder_that_is_full(environment, tmp_path, monkeypatch):
    def no_room(**_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    environment["HOME"] = str(tmp_path)
    monkeypatch.setattr(tempfile, "TemporaryFile", no_room)
    caches.make_room_for_pymc()
    assert "icc-bayes-cache" in environment["PYTENSOR_FLAGS"]
