"""The Python that a report gives to repeat its result."""

import numpy as np

import icc_bayes as ib


def test_each_arms_saved_prior_is_loaded_from_a_file_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arms = [ib.priors.from_draws(np.linspace(low, 2 * low, 2000)) for low in (0.01, 0.1)]
    plan = ib.sample_size(icc=arms, cluster_size=20, difference=0.3, sd=1)
    for number, prior in enumerate(arms, start=1):
        prior.save(f"prior-{number}.json")
    exec(plan.document().sections["To reproduce this"][0].text, made := {})
    assert made["result"].table.equals(plan.table)
