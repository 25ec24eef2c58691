"""Writes the simulated examples into icc_bayes/data/examples/."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import icc_bayes as ib
from icc_bayes.model.structures.decay import decay_mixing


def screening_trial():
    rng = np.random.default_rng(2012)
    # The arms' churches, women and prevalences are those of the Samoan study in Table 1 of Wu et al. (2012).
    arms = ((25, 380), (30, 389))
    sizes = [3 + rng.multinomial(women - 3 * k, rng.dirichlet(np.full(k, 5))) for k, women in arms]
    effects = {"cluster_effects": [-0.2], "individual_effects": [0.25]}
    trial = ib.simulate.emrich_piedmonte(sizes, icc=(0.06, 0.3), prevalence=(0.387, 0.473), rng=rng, **effects)
    columns = {
        "church": trial["cluster"],
        "arm": np.where(trial["arm"], "intervention", "control"),
        "clinic_km": (12 + 3.5 * trial["cluster_x1"]).round(1),
        "age": (58 + 6 * trial["individual_x1"]).round().astype(int),
        "screened": np.where(trial["y"], "yes", "no"),
    }
    return pd.DataFrame(columns)


def stepped_wedge():
    """Log odds of SD 0.55 give an observed ICC of about 0.06 at these prevalences."""
    rng, (clinic, quarter) = np.random.default_rng(7), np.indices((24, 7))
    effects = 0.55 * rng.standard_normal((24, 7)) @ decay_mixing(0.8, np.arange(7)).T
    treated, patients = quarter > clinic // 4, rng.poisson(rng.gamma(9, 80 / 9, (24, 1)), (24, 7))
    tested = rng.binomial(patients, expit(-0.9 + 0.03 * quarter + 0.35 * treated + effects))
    columns = {"clinic": clinic + 1, "quarter": quarter + 1, "treated": treated, "patients": patients, "tested": tested}
    return pd.DataFrame({name: values.ravel().astype(int) for name, values in columns.items()})


def school_classes():
    rng = np.random.default_rng(3)
    sizes = rng.integers(12, 25, (2, 15))
    trial = ib.simulate.normal(sizes, icc=0.15, mean=(100, 103), sd=15, subclusters=4, cac=0.6, rng=rng)
    columns = {
        "school": trial["cluster"],
        "class": np.array(list("ABCD"))[trial["subcluster"] - 1],
        "arm": np.where(trial["arm"], "intervention", "control"),
        "score": trial["y"].round().astype(int),
    }
    return pd.DataFrame(columns).sort_values(["school", "class"], kind="stable")


def wound_ratings():
    table = ib.simulate.ratings(40, 6, 0.75, rater_share=0.3, gaps=0.25, rng=4)
    nurse, healing = np.array(list("ABCDEF"))[table["rater"] - 1], (55 + 14 * table["score"]).round().astype(int)
    return pd.DataFrame({"wound": table["subject"], "nurse": nurse, "healing": healing})


if __name__ == "__main__":
    for make in (screening_trial, stepped_wedge, school_classes, wound_ratings):
        path = Path(ib.data.examples.__file__).with_name(make.__name__.replace("_", "-") + ".csv")
        make().to_csv(path, index=False, lineterminator="\n")
