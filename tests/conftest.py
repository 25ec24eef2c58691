import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

import icc_bayes as ib
from icc_bayes.cli import main
from tests.validation import matches, pytest_collection_modifyitems, pytest_terminal_summary  # noqa: F401

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rats():
    return ib.load_example("rat-litters")


@pytest.fixture
def galton():
    return ib.load_example("galton-heights")


@pytest.fixture
def times():
    """Made by arithmetic, so that R can make the same."""
    i = np.arange(240)
    site, age = i // 12, i * 37 % 23
    days = np.minimum(5 + (7 * i**2 + 13 * i) % 31 + site * 5 % 7 * 2 + 3 * (site % 2) - age // 6, 32)
    died = 1 * ((days < 32) & (i % 9 != 0))
    return pd.DataFrame({"site": site, "age": age, "arm": site % 2, "region": site // 4, "days": days, "died": died})


@pytest.fixture(scope="session")
def screening():
    """A comparison with arms, covariates and both scales."""
    return ib.compare(ib.load_example("screening-trial"), engine="quadrature", resamples=200, rng=1)


@pytest.fixture
def shell(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder, and gives its status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run


def pytest_make_parametrize_id(val, argname):
    # A file's bytes may hold the time, and parallel workers must agree on the names of the tests.
    return argname if isinstance(val, bytes) else None
