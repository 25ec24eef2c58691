import re
import subprocess
import sys
from pathlib import Path

import pytest

import icc_bayes
from icc_bayes.inference.methods import METHODS


@pytest.mark.slow
def test_importing_loads_no_heavy_library():
    heavy = "{'pymc', 'arviz', 'numba', 'statsmodels', 'matplotlib', 'scipy.stats'}"
    done = subprocess.run(
        [sys.executable, "-c", f"import sys, icc_bayes; print({heavy} & set(sys.modules))"], capture_output=True
    )
    assert done.stdout.strip() == b"set()"


def test_only_the_families_and_the_data_checks_ask_which_kind_an_outcome_is():
    kind = r"""["'](binary|continuous|count|ordinal)["']"""
    asks = re.compile(
        rf"(==|!=|\bin) \(?{kind}|{kind} (==|!=|in)\b|\.(binary|continuous)\b"
        r"|isinstance\(.*\b(Binomial|Normal|Poisson|Ordinal)\b"
    )
    root = Path(icc_bayes.__file__).parent
    found = {path.relative_to(root).parts[0] for path in root.rglob("*.py") if asks.search(path.read_text("utf-8"))}
    assert found - {"model"} == {"data"}


def test_no_code_compares_a_methods_name_with_text():
    names = "|".join(METHODS)
    asks = re.compile(rf'(==|!=|\bin) [({{]?"({names})"')
    root = Path(icc_bayes.__file__).parent
    found = {path.relative_to(root).parts[:2] for path in root.rglob("*.py") if asks.search(path.read_text("utf-8"))}
    assert found == {("simulate", "studies")}  # which pick a paper's methods out of their tables
