"""Each search, polynomial and count of points, against a plain computation of the same thing."""

import numpy as np
import pytest
from scipy import integrate, stats

import icc_bayes as ib
from icc_bayes.core.note_codes import Code
from icc_bayes.numerics.trapezoid import weighted_average
from icc_bayes.planning.computing import averaging, rejection
from icc_bayes.planning.computing.rejection import Rejection
from icc_bayes.planning.designs.least_squares import effective_size

CROSSOVER = {"design": "crossover", "icc": 0.04, "cac": 0.95, "cluster_size": 800, "clusters": 3}
WEDGE = {"design": "stepped-wedge", "sequences": 3, "cluster_size": 20, "difference": 0.3, "sd": 1}
UNCERTAIN = {"icc": ib.priors.beta(2, 20), "cac": ib.priors.beta(3, 2), "iac": ib.priors.beta(2, 2)}


@pytest.mark.parametrize(
    ("trial", "control", "bound"),
    [
        (CROSSOVER, 0.06, 0),
        (CROSSOVER, 0.94, 1),
        ({"matching": 0.98, "icc": 0.1, "cluster_size": 2000, "clusters": 8}, 0.05, 0),
    ],
)
def test_the_smallest_detectable_change_is_found_where_power_rises_and_falls(trial, control, bound):
    treated = np.linspace(control, bound, 202)[1:-1]
    powers = np.array([ib.power(**trial, proportions=(control, each)).power for each in treated])
    solving = trial | {"proportions": control, "direction": "increase" if bound else "decrease"}
    # The second target is passed only between two of the search's own points.
    for target in ((powers.max() + powers[-1]) / 2, powers.max() - 1e-6):
        plan = ib.sample_size(**solving, power=target)
        assert plan.proportions[1] == pytest.approx(
            treated[np.argmax(powers >= target)], abs=abs(treated[1] - treated[0])
        )
        assert plan.power >= target
        assert plan.notes[-1].code == Code.POWER_FALLS_AGAIN
    with pytest.raises(ib.DataError, match="Even the most detectable change") as refusal:
        ib.sample_size(**solving, power=powers.max() + 0.001)
    assert float(str(refusal.value).split(", to ")[1].split(",")[0]) == pytest.approx(
        treated[powers.argmax()], abs=1e-3
    )


def test_power_that_only_rises_has_no_such_note():
    assert ib.sample_size(icc=0.05, clusters=20, cluster_size=30, proportions=0.3, direction="decrease").notes == ()


@pytest.mark.parametrize("df", [1, 2, 30, 1e6])
def test_many_powers_at_once_are_the_noncentral_ts(df):
    test = Rejection(0.025, 1, df)
    shifts = np.linspace(0, test.certain, 500)
    assert test.power(shifts) == pytest.approx(np.nan_to_num(stats.nct.sf(test.critical, df, shifts), nan=1), abs=2e-7)


def test_a_polynomial_that_misses_is_not_used(monkeypatch):
    monkeypatch.setattr(rejection, "_DEGREE", 3)
    shifts = np.linspace(0, 5, 200)
    assert Rejection(0.05, 1, 10).power(shifts) == pytest.approx(stats.nct.sf(stats.t.isf(0.05, 10), 10, shifts))


def test_a_failure_of_scipys_noncentral_t_is_not_taken_for_certainty(monkeypatch):
    shifts, critical = np.array([0, 1, 2.5]), stats.t.isf(0.025, 6)
    expected = stats.nct.sf(critical, 6, shifts) + stats.nct.cdf(-critical, 6, shifts)
    monkeypatch.setattr(rejection, "nctdtr", lambda df, shift, limit: np.full(np.shape(shift), np.nan))
    assert Rejection(0.05, 2, 6).power(shifts) == pytest.approx(expected, abs=1e-8)
    assert Rejection(0.05, 2, 6).power(1.0) == pytest.approx(expected[1], abs=1e-8)


@pytest.mark.parametrize(("ratio", "size", "cv"), [(0.05, 30, 0.7), (1e4, 1e6, 3), (1e9, 1e7, 1)])
def test_the_effective_size_is_the_average_over_gamma_sizes(ratio, size, cv):
    sizes = stats.gamma(cv**-2, scale=size * cv**2)

    def integrand(log):
        return np.exp(2 * log) / (1 + ratio * np.exp(log)) * sizes.pdf(np.exp(log))

    expected = integrate.quad(integrand, -60, np.log(sizes.isf(1e-14)), limit=500, epsabs=0)[0]
    assert effective_size(np.array(ratio), size, cv) == pytest.approx(expected, rel=1e-6, abs=0)


def test_an_average_that_does_not_settle_gives_no_number():
    with pytest.raises(ib.DataError, match="had not settled"):
        weighted_average(lambda z: z > 0.1, lambda z: -(z**2) / 2, (-7, 7), 4, atol=1e-9)


def test_too_few_points_over_the_correlations_are_increased(monkeypatch):
    monkeypatch.setattr(averaging, "_USUAL_WORK", 0)
    plan = ib.power(**UNCERTAIN, **WEDGE, clusters=4)
    rng = np.random.default_rng(1)
    icc, cac, iac = (rng.beta(*shapes, 200_000) for shapes in ((2, 20), (3, 2), (2, 2)))
    # Hussey and Hughes' variance for this layout, with the parts that a cluster's periods share and do not.
    shared, own = icc * cac + (1 - icc) * iac / 20, icc * (1 - cac) + (1 - icc) * (1 - iac) / 20
    variance = 12 * own * (own + 4 * shared) / (64 * own + 160 * shared)
    powers = stats.nct.sf(stats.t.isf(0.025, 10), 10, 0.3 / np.sqrt(variance))
    assert plan.icc.n_nodes > 55
    assert plan.expected_power == pytest.approx(powers.mean(), abs=0.003)
    assert plan.chance_of_target == pytest.approx((powers >= 0.8).mean(), abs=0.012)


@pytest.mark.parametrize(("most", "words"), [(0, "too slow to check"), (233 * 128, "last increase moved")])
def test_points_that_cannot_be_increased_are_noted(monkeypatch, most, words):
    monkeypatch.setattr(averaging, "_USUAL_WORK", 0)
    monkeypatch.setattr(averaging, "_MOST_WORK", most)
    assert words in ib.sample_size(**UNCERTAIN, **WEDGE, criterion="chance", chance=0.99).notes[-1]
