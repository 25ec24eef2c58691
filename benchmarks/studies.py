"""A simulation study against a loop in R, and a sample size over a prior."""

import sys
from collections.abc import Iterator
from tempfile import TemporaryDirectory
from typing import Any

import icc_bayes as ib
from benchmarks.datasets import Sources
from benchmarks.timing import Row, process, r_seconds, seconds, shown, times_as_long, versus
from icc_bayes.inference.intervals.multiplicity import _dunnett
from icc_bayes.planning.designs.periods import _least_squares_variance


def wu_study(sources: Sources) -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        ours = process([sys.executable, "-m", "icc_bayes", "simulate", "wu-1", "--seed", 1, "--checkpoint", folder])[0]
    peer = "geese and glmer in a loop, scaled from 100 of 40,000 replicates"
    yield versus("Wu's Study 1, whole process", ours, peer, lambda: 40_000 * r_seconds("wu", 100))


def plan(sources: Sources) -> Iterator[Row]:
    prior, trial = ib.priors.from_interval(0.01, 0.1), {"cluster_size": 25, "proportions": (0.3, 0.45)}
    ours, fixed = (seconds(lambda icc=icc: ib.sample_size(icc=icc, **trial)) for icc in (prior, 0.05))
    yield "Sample size over a prior", shown(ours), "at one ICC", shown(fixed), times_as_long(ours, fixed)

    means = {"icc": prior, "difference": 0.3, "sd": 1}
    uncertain = {"difference": ib.priors.normal(0.3, 0.1), "sd": ib.priors.log_normal(0, 0.2), "cluster_size": 25}
    for what, keywords in (
        ("The cheapest design over a prior", means | {"cluster_cost": 500, "person_cost": 20}),
        ("The same, with costs by arm", means | {"cluster_cost": (200, 2000), "person_cost": (10, 30)}),
        ("The same, with three arms", means | {"cluster_cost": 500, "person_cost": 20, "arms": 3}),
        ("Full assurance, over the ICC, the effect and the SD", means | uncertain),
    ):
        taken = seconds(lambda keywords=keywords: _afresh(**keywords))
        yield what, shown(taken), "a parallel plan over a prior", shown(ours), times_as_long(taken, ours)

    old = ib.posterior(ib.load_example("stepped-wedge"), method="robust", structure="decay")
    wedge = {"icc": old, "design": "stepped-wedge", "sequences": 10, "proportions": (0.3, 0.35)}
    for what, keywords in (
        ("clusters", {"cluster_size": 25}),
        ("cluster size", {"clusters": 4}),
        ("clusters, with a cv", {"cluster_size": 25, "cv": 0.6}),
        ("clusters, with a transition", {"cluster_size": 25, "transition": 1}),
    ):
        taken = seconds(lambda keywords=keywords: _afresh(**wedge, **keywords))
        work = f"A stepped wedge of 10 sequences over a joint posterior: {what}"
        yield work, shown(taken), "a parallel plan over a prior", shown(ours), times_as_long(taken, ours)


def _afresh(**keywords: Any) -> ib.Plan:
    _least_squares_variance.cache_clear()
    _dunnett.cache_clear()
    return ib.sample_size(**keywords)
