"""Seeded calls over every public function, family, structure and design, to show that a change moved no number.

    python benchmarks/battery.py OTHER_CHECKOUT

It runs them on this checkout and on the other, and prints what differs in the tables, the printouts and the reports.
"""

import difflib
import os
import re
import subprocess
import sys
import warnings
from collections.abc import Iterator
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

Named = Iterator[tuple[str, Any]]

_QUICK = {"engine": "quadrature", "resamples": 60, "rng": 1, "progress": False}
_SAMPLED = {"draws": 200, "chains": 2, "rng": 1, "progress": False}
_Y = {"outcome": "y", "cluster": "cluster"}
_MEANS, _RISKS = {"difference": 0.3, "sd": 1}, {"proportions": (0.3, 0.4)}
_DESIGNS: dict[str, dict[str, Any]] = {
    "parallel": {},
    "unequal": {"cv": 0.6, "attrition": 0.1, "cluster_loss": 0.05, "allocation": 2},
    "covariates": {"r2_within": 0.3, "r2_between": 0.2},
    "pairs": {"matching": 0.4},
    "three levels": {"subclusters": 4, "cac": 0.6},
    "baseline": {"design": "baseline", "cac": 0.8, "iac": 0.5},
    "crossover": {"design": "crossover", "cac": 0.8},
    "stepped wedge": {"design": "stepped-wedge", "sequences": 4, "decay": 0.9, "transition": 1},
    "open cohort": {"design": "stepped-wedge", "sequences": 3, "cac": 0.8, "iac": 0.4, "churn": 0.3},
}

_REPORTED = ("screening-trial", "epilepsy-seizures", "wedge", "posterior", "outcomes", "interval", "power", "no-risk")
_BINARY = {"icc": 0.1, "prevalence": 0.3}
_GENERATORS: list[tuple[str, dict[str, Any]]] = [
    *((name, _BINARY) for name in ("emrich-piedmonte", "beta-binomial", "logit-normal", "two-point", "no-risk")),
    ("normal", {"icc": 0.1, "individual_effects": [0.3]}),
    ("gamma-rates", {"rate": 2, "k": 0.3}),
    ("log-normal-rates", {"rate": 2, "k": 0.3, "exposure": 2, "exposure_cv": 0.3}),
    ("cumulative-logit", {"icc": 0.1, "shares": (0.2, 0.5, 0.3)}),
    ("normal", {"icc": 0.1, "periods": 3, "decay": 0.8, "iac": 0.4}),
    ("emrich-piedmonte", _BINARY | {"periods": 2, "cac": 0.7}),
    ("logit-normal", _BINARY | {"periods": 3, "decay": 0.8}),
    ("beta-binomial", _BINARY | {"subclusters": 3, "cac": 0.7}),
]


def results() -> Named:
    import icc_bayes as ib

    warnings.simplefilter("ignore", ib.IccWarning)
    yield from _estimates(ib)
    yield from _levels(ib)
    yield from _priors(ib)
    yield from _plans(ib)
    yield from _studies(ib)


def _estimates(ib: Any) -> Named:
    trial, columns = ib.load_example("screening-trial"), {"outcome": "screened", "cluster": "church", "arm": "arm"}
    for example in ("screening-trial", "rat-litters", "galton-heights", "epilepsy-seizures"):
        yield example, ib.compare(ib.load_example(example), **_QUICK)
    scores = ib.simulate.Scenario("normal", [10] * 12, 0.2).generate(1)
    yield (
        "ordinal",
        ib.compare(scores.assign(y=scores["y"].clip(-1, 2).round()), **_Y, outcome_type="ordinal", **_QUICK),
    )
    rates = scores.assign(y=(2 * scores["y"]).abs().round(), time=1 + scores.index % 3)
    yield "rates", ib.compare(rates, **_Y, exposure="time", **_QUICK)
    swayed = ib.simulate.Scenario("no-risk", [150] * 40, 0.064, (0.06, 0.05)).generate(1)
    swayed.loc[swayed["cluster"] == 3, "y"] = 1
    yield "misfit", (misfit := ib.compare(swayed, **_Y, arm="arm", **_QUICK))
    yield "misfit under its own prior", ib.compare(swayed, **_Y, arm="arm", prior=misfit.as_prior(), **_QUICK)
    yield (
        "outcomes",
        ib.icc_table(trial, outcomes=["screened", "age", "absent"], cluster="church", arm="arm", by_arm=True),
    )
    yield "gee", ib.estimate(trial, **columns, method="gee", regression=True, rng=1)
    yield "covariates", ib.covariate_effects(trial, **columns, covariates=["age", "clinic_km"], resamples=60, rng=1)
    yield "posterior", ib.posterior(trial, **columns, by_arm=True, engine="quadrature", rng=1)
    yield "pymc", ib.posterior(trial, **columns, **_SAMPLED)
    yield "beta-binomial", ib.posterior(trial, **columns, method="beta-binomial", **_SAMPLED)
    yield "under a prior", ib.posterior(trial, **columns, prior=ib.priors.beta(2, 30), engine="quadrature", rng=1)
    yield "sensitivity", ib.prior_sensitivity(trial, **columns, rng=1)


def _levels(ib: Any) -> Named:
    wedge = ib.load_example("stepped-wedge")
    yield "wedge", (periods := ib.compare(wedge, **_QUICK))
    yield "plan from the wedge", ib.sample_size(icc=periods, design="crossover", cluster_size=20, **_RISKS)
    yield "wedge by pymc", ib.posterior(wedge, structure="decay", prior=ib.priors.published("decay"), **_SAMPLED)
    yield "classes", ib.compare(ib.load_example("school-classes"), **_QUICK)
    people = ib.simulate.Scenario("normal", [24] * 12, 0.2).generate(1)
    cohort = people.assign(period=people.index % 4, person=people.index // 4)
    for structure in ("exchangeable", "nested-exchangeable", "decay"):
        yield (
            f"cohort, {structure}",
            ib.compare(cohort, **_Y, period="period", person="person", structure=structure, **_QUICK),
        )


def _priors(ib: Any) -> Named:
    import pandas as pd

    priors = ib.priors
    yield "beta", priors.beta(2, 30)
    yield "logit-normal", priors.logit_normal(-3, 0.8)
    yield "interval", (judged := priors.from_interval(0.01, 0.1))
    yield "quantiles", priors.from_quantiles({0.05: 0.01, 0.5: 0.02, 0.95: 0.4})
    yield "draws", priors.from_draws(judged.quantile([each / 100 for each in range(1, 100)]))
    yield "published", priors.published("cac")
    yield "pool", priors.pool([judged, priors.beta(60, 100)])
    studies = pd.DataFrame({"icc": [0.02, 0.05, 0.11], "n": [900, 400, 1500], "n_clusters": [30, 12, 40]})
    yield "studies", priors.from_studies(studies)


def _plans(ib: Any) -> Named:
    prior = ib.priors.beta(2, 30)
    for name, design in _DESIGNS.items():
        for outcome in (_MEANS, _RISKS):
            for icc in (0.05, prior):
                yield name, ib.sample_size(icc=icc, cluster_size=20, **outcome, **design)
    yield "power", (plan := ib.power(icc=0.05, clusters=6, cluster_size=20, **_MEANS))
    yield "simulated", plan.with_simulation(100, rng=1, workers=1, progress=False)
    yield "cluster size", ib.sample_size(icc=prior, clusters=30, **_MEANS)
    yield "detectable", ib.sample_size(icc=0.05, clusters=10, cluster_size=20, sd=1)
    yield "non-inferiority", ib.sample_size(icc=0.05, cluster_size=20, proportions=(0.3, 0.3), margin=0.1)
    yield "rates", ib.sample_size(k=0.25, rates=(0.02, 0.012), exposure=400)


def _studies(ib: Any) -> Named:
    for generator, truth in _GENERATORS:
        scenario = ib.simulate.Scenario(generator, [8] * 12, **truth)
        yield generator, ib.simulate.run_study(scenario, replicates=3, resamples=20, workers=1, rng=1, progress=False)


def _show() -> None:
    for name, result in results():
        print(f"== {name}", result.table.to_csv(float_format="%.9g"), repr(result), result._repr_html_(), sep="\n")
        print(getattr(result, "protocol", ""))
        if name in _REPORTED:
            with TemporaryDirectory() as folder:
                report = result.save(Path(folder, "report.html")).read_text(encoding="utf-8")
            print(re.sub(r'(?<=base64,)[^"]*', lambda image: sha256(image[0].encode()).hexdigest(), report))


def _lines(checkout: Path) -> list[str]:
    command, settings = [sys.executable, "-P", __file__, "--show"], os.environ | {"PYTHONPATH": str(checkout)}
    return subprocess.run(command, env=settings, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()


def main() -> None:
    if len(sys.argv) != 2 or not (sys.argv[1] == "--show" or Path(sys.argv[1], "icc_bayes").is_dir()):
        sys.exit(__doc__)
    if sys.argv[1] == "--show":
        return _show()
    theirs, ours = _lines(Path(sys.argv[1]).resolve()), _lines(Path(__file__).resolve().parents[1])
    differences = list(difflib.unified_diff(theirs, ours, "the other checkout", "this one", n=0, lineterm=""))
    count = sum(line.startswith("== ") for line in ours)
    print("\n".join(differences) or f"All {count} results are the same, in {len(ours):,} lines.")
    sys.exit(bool(differences))


if __name__ == "__main__":
    main()
