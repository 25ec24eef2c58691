import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import icc_bayes

LAYERS = [
    "structures",
    "data",
    "estimators",
    "intervals",
    "priors",
    "bayes",
    "comparison",
    "design",
    "simulate",
    "families",
    "report",
    "cli",
]


@pytest.mark.slow
def test_importing_loads_no_heavy_library():
    heavy = "{'pymc', 'arviz', 'numba', 'statsmodels', 'matplotlib', 'scipy.stats'}"
    done = subprocess.run(
        [sys.executable, "-c", f"import sys, icc_bayes; print({heavy} & set(sys.modules))"], capture_output=True
    )
    assert done.stdout.strip() == b"set()"


@pytest.mark.slow
def test_a_folder_imports_only_from_those_before_it():
    root, backwards = Path(icc_bayes.__file__).parent, []
    for rank, layer in enumerate(LAYERS):
        for path in (root / layer).rglob("*.py"):
            for node in ast.parse(path.read_text(encoding="utf-8")).body:  # imports on first use are not at this level
                parts = node.module.split(".") if isinstance(node, ast.ImportFrom) else []
                if parts[:1] == ["icc_bayes"] and set(parts[1:2]) & set(LAYERS[rank + 1 :]):
                    backwards.append((path.name, node.module))
    assert backwards == []


def test_only_the_families_and_the_data_checks_ask_which_kind_an_outcome_is():
    kind = r"""["'](binary|continuous|count|ordinal)["']"""
    asks = re.compile(
        rf"(==|!=|\bin) \(?{kind}|{kind} (==|!=|in)\b|\.(binary|continuous)\b"
        r"|isinstance\(.*\b(Binomial|Normal|Poisson|Ordinal)\b"
    )
    root = Path(icc_bayes.__file__).parent
    found = {path.relative_to(root).parts[0] for path in root.rglob("*.py") if asks.search(path.read_text("utf-8"))}
    assert found - {"families", "family.py"} == {"data"}
