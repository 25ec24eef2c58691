"""A plan is an outcome, a design and a goal, and other code asks them what to do."""

import re
from pathlib import Path

import pytest

import icc_bayes as ib
from icc_bayes.planning.designs import registry
from icc_bayes.planning.designs.periods import SeveralPeriods
from icc_bayes.planning.outcomes.registry import OUTCOMES


def test_no_code_asks_which_outcome_or_design_it_has():
    kinds = "|".join(kind.__name__ for kind in (*OUTCOMES, *registry.DESIGNS, SeveralPeriods))
    asks = re.compile(rf"isinstance\(.*\b({kinds})\b|(design|outcome|size|goal)\.\w+ (==|!=|in) \(?[\"']|\.periods > 1")
    folder = Path(ib.planning.__file__).parent
    assert [path.name for path in folder.rglob("*.py") if asks.search(path.read_text(encoding="utf-8"))] == []


def test_a_design_needs_only_a_class_and_its_registration(monkeypatch):
    class DoubleCrossover(SeveralPeriods):
        name = "double-crossover"
        fixed_layout = ("0101", "1010")
        in_words = "four-period crossover"

    trial = {"icc": 0.05, "cac": 0.8, "cluster_size": 20, "difference": 0.2, "sd": 1}
    as_layout = ib.sample_size(design="0101/1010", **trial)
    monkeypatch.setitem(registry.NAMED, DoubleCrossover.name, DoubleCrossover)
    plan = ib.sample_size(design="double-crossover", **trial)
    assert plan.headline.startswith("In a four-period crossover")
    assert plan.table.equals(as_layout.table)
    assert plan.simulate(20, rng=1, workers=1).table.equals(as_layout.simulate(20, rng=1, workers=1).table)


def test_an_exposure_is_not_a_cluster_size():
    size = ib.power(rates=(0.02, 0.01), exposure=500, k=0.2, clusters=10).trial.size
    assert (size.people, size.exposure) == (None, pytest.approx(500))


def test_a_trial_still_offers_its_assumptions_as_plain_values():
    means = ib.power(icc=0.05, cac=0.6, subclusters=3, clusters=8, cluster_size=20, difference=0.3, sd=2)
    trial = means.trial
    assert (trial.cluster_size, trial.difference, trial.sd, trial.subclusters) == (20, 0.3, (2, 2), 3)
    assert (trial.proportions, trial.rates, trial.margin, trial.layout) == (None, None, None, ("0", "1"))
    assert means.icc.medians.tolist() == [0.05, 0.05, 0.6]
    trial = ib.power(rates=(0.2, 0.19), k=0.2, exposure=500, clusters=9, margin=0.05, direction="decrease").trial
    assert (trial.cluster_size, trial.rates, trial.difference) == (500, (0.2, 0.19), None)
    assert (trial.margin, trial.direction, trial.effect) == (0.05, "decrease", pytest.approx(-0.01))
