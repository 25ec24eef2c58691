import pytest
from hypothesis import settings

import icc_bayes as ib
from icc_bayes.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rats():
    return ib.load_example("rat-litters")


@pytest.fixture
def galton():
    return ib.load_example("galton-heights")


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
