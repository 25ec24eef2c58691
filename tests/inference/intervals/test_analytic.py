import numpy as np
import pandas as pd
import pytest
from scipy import stats

import icc_bayes as ib
from icc_bayes.core.note_codes import Code
from icc_bayes.data import prepare
from icc_bayes.inference.building import build_sample
from icc_bayes.inference.moments.pairwise import FleissCuzick

Y = {"outcome": "y", "cluster": "cluster"}
Z = stats.norm.ppf(0.975)


def test_anova_and_its_intervals_by_hand():
    data = pd.DataFrame({"y": [1, 3, 5, 7], "cluster": list("aabb")})  # MSB = 16, MSW = 2
    fit = ib.estimate(data, **Y, level=0.8)
    f = 8 / stats.f.ppf([0.9, 0.1], 1, 2)
    assert (fit.estimate, fit.low, fit.high) == pytest.approx((7 / 9, *((f - 1) / (f + 1))))
    assert fit.se**2 == pytest.approx(2 * (2 / 9) ** 2 * (16 / 9) ** 2 / (2 * 1 * 1))  # Shoukri's equation 6


def test_smiths_variance_in_equal_clusters():
    fit = ib.estimate(ib.simulate.normal([6] * 20, icc=0.2, rng=1), **Y, interval="smith")
    swiger = 2 * (120 - 1) * (1 - fit.estimate) ** 2 * (1 + 5 * fit.estimate) ** 2 / (36 * (120 - 20) * 19)
    assert fit.se**2 == pytest.approx(swiger)
    assert fit.high - fit.estimate == pytest.approx(Z * fit.se)


@pytest.mark.parametrize("seed", range(12))
def test_modified_wald_is_the_right_piece_of_the_accepted_set(seed):
    frame = ib.simulate.emrich_piedmonte([5, 10, 15] * 10, icc=0.02, prevalence=0.1, rng=seed)
    fit, kappa = ib.estimate(frame, **Y, method="fleiss-cuzick"), FleissCuzick(build_sample(prepare(frame, **Y)))
    grid = np.linspace(-1, 1, 200_001)
    accepted = (fit.estimate - grid) ** 2 <= Z**2 * kappa.variance(kappa.full)(grid)
    pieces = np.split(grid[accepted], np.flatnonzero(np.diff(grid[accepted]) > 2e-5) + 1)
    piece = next(piece for piece in pieces if piece[-1] >= fit.estimate)
    assert (fit.low, fit.high) == pytest.approx((piece[0], piece[-1]), abs=2e-5)
    assert any(note.code == Code.NEGATIVE_VARIANCE for note in fit.notes) == (fit.low > fit.estimate)


def test_the_observed_profile_interval_with_two_huge_clusters():
    # Far from the estimate the likelihood is so steep that a straight contour would run off to another ICC.
    counts = pd.DataFrame({"y": [30, 29_500], "n": 30_000, "cluster": [1, 2]})
    latent, observed = (ib.estimate(counts, **Y, trials="n", method="mixed", scale=s) for s in ("latent", "observed"))
    assert 0 < observed.low < observed.estimate < observed.high < latent.high


def test_a_negative_variance_gives_a_note_and_no_linear_interval():
    counts = pd.DataFrame({"y": [1] * 30, "n": [10] * 30, "cluster": range(30)})
    with pytest.warns(ib.IccWarning) as caught:
        fit = ib.estimate(counts, **Y, trials="n", interval="linear")
    assert fit.estimate == pytest.approx(-1 / 9)
    assert np.isnan([fit.low, fit.high]).all()
    assert any("no linear interval" in str(warning.message) for warning in caught)
    wald = ib.estimate(counts, **Y, trials="n")
    assert np.isnan(wald.se)
    assert wald.estimate < wald.low < wald.high or any("no modified-wald" in note for note in wald.notes)
