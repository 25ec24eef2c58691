"""Prints the simulated example, icc_bayes/data/examples/screening-trial.csv."""

import numpy as np
import pandas as pd

import icc_bayes as ib

if __name__ == "__main__":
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
    print(pd.DataFrame(columns).to_csv(index=False, lineterminator="\n"), end="")
