import numpy as np
import pytest
from scipy.special import ndtri

from icc_bayes.numerics.even_draws import evenly_spread_choice, sampling_error

EVEN = ndtri((np.arange(2000) + 0.5) / 2000)


def test_the_sampling_error_is_that_of_repeated_draws():
    sets = np.exp(EVEN + 0.5 * np.random.default_rng(1).normal(size=(400, 2000)))
    low, high = np.quantile(sets, [0.025, 0.975], axis=1)
    assert np.mean([sampling_error(each) for each in sets]) == pytest.approx(high.std() / (high - low).mean(), rel=0.2)


@pytest.mark.parametrize("rows", [2, 7])
def test_one_chosen_value_lies_in_each_band(rows):
    rng = np.random.default_rng(rows)
    values = EVEN + rng.normal(size=(rows, 2000))
    chosen = values[evenly_spread_choice(values, rng), np.arange(2000)]
    bands = np.sort(values, axis=None).reshape(2000, rows)
    assert np.all((bands[:, 0] <= np.sort(chosen)) & (np.sort(chosen) <= bands[:, -1]))
    assert np.corrcoef(chosen, EVEN)[0, 1] == pytest.approx(np.sqrt(0.5), abs=0.03)
