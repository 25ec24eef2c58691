import numpy as np
import pandas as pd
import pytest

import icc_bayes as ib
from tests.folders import REFERENCE
from tests.validation import kind_of

VALUES = pd.read_csv(REFERENCE / "values.csv", comment="#", keep_default_na=False)
CALLS = dict(list(VALUES.groupby(["example", "covariates", "method", "options"], sort=False)))
COLUMNS = {
    "rat-litters": {"outcome": "survived", "trials": "pups", "cluster": "litter"},
    "galton-heights": {"outcome": "height", "cluster": "family"},
}


def keywords_of(options):
    return {k: int(v) if v.isdigit() else v for k, v in (pair.split("=") for pair in options.split())}


@pytest.mark.slow
@pytest.mark.parametrize("call", CALLS, ids=" ".join)
def test_examples_match_r(call, matches):
    example, covariates, method, options = call
    keywords = keywords_of(options)
    data = ib.load_example(example)
    fit = ib.estimate(data, **COLUMNS[example], covariates=covariates.split(), method=method, rng=1, **keywords)
    for row in CALLS[call].itertuples():
        label = f"`{method}`" + ", bootstrap" * (row.source == "boot")
        matches(label, row.source, kind_of(row.quantity), getattr(fit, row.quantity), row.value, abs=row.tolerance)


OUTCOMES = pd.read_csv(REFERENCE / "outcomes.csv", comment="#", keep_default_na=False)
OUTCOME_CALLS = dict(list(OUTCOMES.groupby(["case", "method", "options"], sort=False)))
OUTCOME_NAMES = {"count": "counts", "rate": "counts", "ordinal": "ordinal", "litters": "binary"}


def outcome_case(case):
    if case == "ordinal":
        children = ib.load_example("galton-heights")
        children["band"] = np.digitize(children["height"], [64, 67, 70])
        return children, {"outcome": "band", "outcome_type": "ordinal", "cluster": "family", "covariates": ["sex"]}
    if case == "litters":
        return ib.load_example("rat-litters"), COLUMNS["rat-litters"] | {"arm": "diet"}
    columns = {"outcome": "seizures", "cluster": "patient", "arm": "treatment"}
    more = {"exposure": "baseline", "covariates": ["visit"]} if case == "rate" else {"outcome_type": "count"}
    return ib.load_example("epilepsy-seizures"), columns | more


@pytest.mark.slow
@pytest.mark.parametrize("call", OUTCOME_CALLS, ids=" ".join)
def test_counts_ordinal_outcomes_and_the_beta_binomial_match_r(call, matches):
    case, method, options = call
    data, columns = outcome_case(case)
    if method in ("anova", "hayes-bennett"):
        columns.pop("covariates", None)
    fit = ib.estimate(data, **columns, method=method, rng=1, **keywords_of(options))
    for row in OUTCOME_CALLS[call].itertuples():
        label = f"`{method}`, {OUTCOME_NAMES[case]}"
        matches(label, row.source, kind_of(row.attribute), getattr(fit, row.attribute), row.value, abs=row.tolerance)
