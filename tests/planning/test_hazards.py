"""Plans for a time to an event."""

import numpy as np
import pandas as pd
import pytest

import icc_bayes as ib
from icc_bayes.core.note_codes import Code
from icc_bayes.planning.simulation import survival

TRIAL = {"hazard_ratio": 0.7, "proportions": 0.4, "icc": 0.04, "cluster_size": 30}


def codes(plan):
    return [note.code for note in plan.notes]


def test_without_clustering_it_is_schoenfelds_number_of_events():
    events = 4 * (1.959964 + 0.841621) ** 2 / np.log(0.7) ** 2
    plan = ib.sample_size(**TRIAL | {"icc": 0, "cluster_size": 1}, test="z")
    assert 2 * plan.unrounded * (0.4 + 1 - 0.6**0.7) / 2 == pytest.approx(events, rel=1e-4)


def test_the_power_is_gangnon_and_kosoroks():
    assert ib.power(**TRIAL | {"proportions": (0.4, 0.3)}, clusters=20, test="z").power == pytest.approx(
        0.70085, abs=2e-5
    )


def test_k_stands_for_an_icc_that_grows_with_the_chance_of_an_event():
    odds = 0.3**2 * (0.4 + 2 * (1 - 0.6**0.7)) / 3
    by_k = ib.power(**TRIAL | {"icc": None}, k=0.3, clusters=(10, 20))
    assert by_k.power == pytest.approx(ib.power(**TRIAL | {"icc": odds / (1 + odds)}, clusters=(10, 20)).power)


@pytest.mark.parametrize("direction", [None, "increase"])
def test_the_detectable_hazard_ratio_has_the_power(direction):
    ratio = ib.sample_size(**TRIAL | {"hazard_ratio": "detectable"}, clusters=20, direction=direction).hazard_ratio
    assert (ratio > 1) == bool(direction)
    assert ib.power(**TRIAL | {"hazard_ratio": ratio}, clusters=20).power == pytest.approx(0.8)


@pytest.mark.parametrize(("icc", "chance"), [(0.03, 0.15), (0.3, 0.9)])
def test_simulated_times_have_the_planned_icc_and_chance(icc, chance):
    rng, ones = np.random.default_rng(1), np.ones(8000)
    times = survival.generate(
        ones, chance * ones, survival.frailty_variance(icc, chance) * ones, 10 * ones, ones > 0, rng
    )
    frame = pd.DataFrame({"t": times.time, "seen": times.is_event, "site": times.cluster})
    assert times.is_event.mean() == pytest.approx(chance, abs=0.01)
    assert ib.estimate(frame, outcome="t", status="seen", cluster="site").estimate == pytest.approx(icc, rel=0.12)


def test_chances_at_odds_with_the_ratio_have_a_note():
    assert Code.EVENTS_AT_ODDS in codes(ib.sample_size(**TRIAL | {"proportions": (0.3, 0.4)}))
    assert codes(ib.sample_size(**TRIAL | {"proportions": (0.4, 0.3)})) == [Code.MARGINAL_HAZARD_RATIO]


def test_a_pilot_of_another_kind_or_follow_up_has_a_note(screening, times):
    assert Code.PILOT_OUTCOME_DIFFERS in codes(ib.sample_size(**TRIAL | {"icc": screening}))
    pilot = ib.posterior(times, outcome="days", status="died", cluster="site", method="robust")
    alike, shorter = (ib.sample_size(**TRIAL | {"icc": pilot, "proportions": chance}) for chance in (0.7, 0.1))
    assert Code.FOLLOW_UP in codes(alike) and Code.PILOT_PREVALENCE_DIFFERS not in codes(alike)
    assert Code.PILOT_PREVALENCE_DIFFERS in codes(shorter)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"hazard_ratio": 1}, "no trial can detect"),
        ({"hazard_ratio": -0.3}, "hazard_ratio must be above 0"),
        ({"proportions": None}, "needs proportions"),
        ({"k": 0.2}, "icc or k"),
        ({"design": "crossover", "cac": 0.8}, "hazard_ratio cannot go with a design of several periods"),
        ({"margin": 0.1}, "hazard_ratio cannot go with margin"),
    ],
)
def test_hazard_ratios_that_cannot_be_planned(keywords, message):
    with pytest.raises(ib.DataError, match=message):
        ib.sample_size(**TRIAL | keywords)


def test_the_arms_chances_may_be_a_series():
    plans = (ib.sample_size(**TRIAL | {"proportions": pair}) for pair in ((0.3, 0.22), pd.Series([0.3, 0.22])))
    assert len({plan.clusters for plan in plans}) == 1
