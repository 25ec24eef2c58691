from pathlib import Path

import pandas as pd
import pytest

import icc_bayes as ib

VALUES = pd.read_csv(Path(__file__).parents[1] / "reference" / "values.csv", comment="#", keep_default_na=False)
CALLS = dict(list(VALUES.groupby(["example", "covariates", "method", "options"], sort=False)))
COLUMNS = {
    "rat-litters": {"outcome": "survived", "trials": "pups", "cluster": "litter"},
    "galton-heights": {"outcome": "height", "cluster": "family"},
}


@pytest.mark.parametrize("call", CALLS, ids=" ".join)
def test_examples_match_r(call):
    example, covariates, method, options = call
    keywords = {k: int(v) if v.isdigit() else v for k, v in (pair.split("=") for pair in options.split())}
    data = ib.load_example(example)
    fit = ib.estimate(data, **COLUMNS[example], covariates=covariates.split(), method=method, rng=1, **keywords)
    for row in CALLS[call].itertuples():
        assert getattr(fit, row.quantity) == pytest.approx(row.value, abs=row.tolerance), row.quantity
