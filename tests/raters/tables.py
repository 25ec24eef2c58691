import numpy as np
import pandas as pd

import icc_bayes as ib

LONG = {"outcome": "score", "subject": "subject", "rater": "rater"}


def repeated():
    """With gaps and unequal replicates. Made by arithmetic, so that R can make the same."""
    i = np.array([each for each in range(150) if each % 7])
    subject, rater = i // 10, i % 4
    score = subject**2 % 11 + rater + subject * (rater + 1) % 5 / 2 + i**2 % 13 / 5
    return pd.DataFrame({"subject": subject, "rater": rater, "score": score})


def wide(n=30, k=3, **keywords):
    table = ib.simulate.ratings(n, k, **{"icc": 0.7, "rater_share": 0.2, "rng": 1} | keywords)
    return table.pivot(index="subject", columns="rater", values="score").add_prefix("r").reset_index(drop=True)


def of_wide(table, **keywords):
    return ib.reliability(table, raters=list(table.columns), **keywords)


def codes(result):
    return [note.code for note in result.notes]
