"""Fixed-point iterations whose answer is known: x = rate·x settles on 0."""

import numpy as np

from icc_bayes.numerics.damping import MOST_STEPS, Damping


def test_swings_are_damped_a_slow_approach_arrives_and_a_runaway_is_given_up():
    rates = np.array([0.5, 0.97, -1.0, -2.5, 1.01])
    x, active, damping, last = np.ones((5, 1)), np.arange(5), Damping(5, 1), np.zeros(5)
    for iteration in range(MOST_STEPS):
        x[active] += damping(iteration, active, np.clip((rates[active, None] - 1) * x[active], -1, 1))
        last[active] = iteration
        active = active[(np.abs(x[active, 0]) > 1e-9) & damping.has_hope(iteration, active)]
    assert (np.abs(x[:, 0]) <= 1e-9).tolist() == [True, True, True, True, False]
    assert last[4] < 250
