"""Periods and sub-clusters: against R, against the plain models, and as the data grow."""

from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np

import icc_bayes as ib
from benchmarks.datasets import Dataset, Sources
from benchmarks.resampling import against_refits
from benchmarks.timing import Row, r_seconds, seconds, shown, times_as_long, versus
from icc_bayes.data import prepare
from icc_bayes.inference.building import design_terms
from icc_bayes.inference.identifiability import checked_sample
from icc_bayes.inference.likelihood.logistic.structured import StructuredLogistic
from icc_bayes.model.structures.cells import units_within


def against_r(sources: Sources) -> Iterator[Row]:
    yield from against_refits(sources.classes(), "mixed", {"nested lmer": 60})
    wedge = sources.wedge()

    def fit_alone() -> object:
        data = prepare(wedge.frame, **wedge.columns, structure="decay")
        model = StructuredLogistic(checked_sample(data, (*design_terms(data), *data.covariates)))
        return model.standard_error(model.full)

    alone = seconds(fit_alone, 3)
    whole = seconds(lambda: ib.estimate(wedge.frame, **wedge.columns, method="mixed", structure="decay"), 3)
    with wedge.peer_file() as path:
        theirs = cache(lambda: r_seconds("glmmTMB", 3, path))
        for ours, what in ((alone, "its standard error"), (whole, "a profile interval too")):
            yield versus(f"Logistic decay with {what}, {wedge.name}", ours, "glmmTMB, with standard errors", theirs)


def against_plain_models(sources: Sources) -> Iterator[Row]:
    """How far the PyMC engine's median and limits lie from those of models/, which is sampled for longer."""
    import arviz as az
    import nutpie

    for data, structure in sources.with_levels():
        ours = ib.posterior(data.frame, **data.columns, structure=structure, rng=1)
        compiled = nutpie.compile_pymc_model(plain_model(data, structure), var_names=ours.data.structure.parameters)
        count = 15_000 if structure else 3000  # the plain decay mixes slowly
        plain = nutpie.sample(compiled, draws=count, tune=1000, chains=4, seed=1, target_accept=0.9, progress_bar=False)
        for name in ours.data.structure.parameters:
            draws = plain.posterior[name].values
            first, second = (np.quantile(each, [0.5, 0.025, 0.975]) for each in (ours.draws(quantity=name), draws))
            texts = ["{:.3f} ({:.3f} to {:.3f})".format(*each) for each in (first, second)]
            yield (
                f"{name}, {data.name}",
                f"{texts[0]}, {ours.parts[0].diagnostics['divergences']:.0f} divergences",
                f"models/, {float(az.ess(draws)):,.0f} effective draws",
                texts[1],
                f"{np.abs(first - second).max() / (second[2] - second[1]):.0%} of the width apart",
            )


def plain_model(dataset: Dataset, structure: str | None) -> Any:
    from models import cohort_normal, decay_logistic, nested_logistic

    data = prepare(dataset.frame, **dataset.columns)
    columns = [term.values for term in (*design_terms(data), *data.covariates)]
    x = np.hstack([np.empty((len(data.y), 0)), *columns])
    x, cell = x - np.average(x, axis=0, weights=data.trials), units_within(data.cluster, data.levels.cell)
    if data.levels.person is not None:
        return cohort_normal.build(data.y, data.cluster, cell, data.levels.person, x)
    counts = data.y.astype(int), data.trials.astype(int), data.cluster
    return decay_logistic.build(*counts, data.levels.cell, x) if structure else nested_logistic.build(*counts, cell, x)


def scaling(sources: Sources) -> Iterator[Row]:
    intervals = {"mixed": "profile", "gee": "linear", "robust": "credible", "bayes": "credible"}
    for prevalence, method in ((None, "mixed"), (None, "robust"), *((0.3, method) for method in intervals)):
        base, *larger = (
            _time(clusters, size, prevalence, method, intervals[method])
            for clusters, size in ((100, 50), (1000, 50), (100, 500))
        )
        for grown, taken in zip(("1,000 clusters", "cells of 500"), larger, strict=True):
            work = f"4 periods, {'binary' if prevalence else 'continuous'}, {method}, {grown}"
            yield work, shown(taken), "100 clusters, cells of 50", shown(base), times_as_long(taken, base)


def _time(clusters: int, size: int, prevalence: float | None, method: str, interval: str) -> float:
    generator = "beta-binomial" if prevalence else "normal"
    scenario = ib.simulate.Scenario(generator, [size] * clusters, 0.05, prevalence, periods=4, cac=0.7)
    keywords = scenario.columns | {"method": method, "interval": interval, "quantity": "cac", "rng": 1}
    # Over several data sets, as about one in a hundred has an outlier, and is fitted again without it.
    frames = [scenario.generate(seed) for seed in range(1, 2 if method == "bayes" else 6)]
    return float(np.median([seconds(partial(ib.estimate, frame, **keywords), 1) for frame in frames]))
