"""A 2,000-resample BCa interval, against refitting a peer to 2,000 resamples (scaled up from fewer)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import icc_bayes as ib
from benchmarks.datasets import Dataset, Sources
from benchmarks.timing import Row, r_seconds, seconds, versus
from icc_bayes.data.examples import EXAMPLES

RESAMPLES = 2000


def gee(sources: Sources) -> Iterator[Row]:
    yield from against_refits(sources.survey(), "gee", {"geepack": 40, "statsmodels": 20})


def logistic(sources: Sources) -> Iterator[Row]:
    yield from against_refits(sources.survey(), "mixed", {"glmer": 20})


def gee_small_clusters(sources: Sources) -> Iterator[Row]:
    effects = {"cluster_effects": (0.3,), "individual_effects": (0.5,)}
    frame = ib.simulate.logit_normal([4] * 500, icc=0.1, prevalence=0.3, rng=1, **effects)
    yield from against_refits(Dataset.simulated("500 simulated clusters of 4", frame), "gee", {"geepack": 100})


def continuous(sources: Sources) -> Iterator[Row]:
    yield from against_refits(sources.schools(), "ancova", {"lm": 200})
    yield from against_refits(sources.schools(), "mixed", {"lmer": 60})


def counts(sources: Sources) -> Iterator[Row]:
    yield from against_refits(sources.deaths(), "mixed", {"Poisson glmer": 20})
    example = "epilepsy-seizures"
    columns = EXAMPLES[example].columns | {"covariates": ["visit", "age"]}
    yield from against_refits(Dataset(example, ib.load_example(example), columns), "mixed", {"Poisson glmer": 60})


def ordinal(sources: Sources) -> Iterator[Row]:
    yield from against_refits(sources.ratings(), "mixed", {"clmm": 20})
    shares, sizes = (0.1, 0.2, 0.3, 0.25, 0.15), range(10, 50)
    frame = ib.simulate.cumulative_logit(sizes, icc=0.05, shares=shares, individual_effects=[0.5], rng=1)
    data = Dataset.simulated("1,180 simulated people, a continuous covariate", frame, outcome_type="ordinal")
    yield from against_refits(data, "mixed", {"clmm": 20})


def against_refits(data: Dataset, method: str, peers: dict[str, int]) -> Iterator[Row]:
    ours = seconds(
        lambda: ib.estimate(data.frame, **data.columns, method=method, interval="bca", resamples=RESAMPLES, rng=1)
    )
    for peer, refits in peers.items():
        label = f"{peer}, scaled from {refits} refits"
        yield versus(
            f"BCa, {method}, {data.name}", ours, label, lambda p=peer, n=refits: RESAMPLES * _refit(data, p, n)
        )


def _refit(data: Dataset, peer: str, refits: int) -> float:
    if peer != "statsmodels":
        with data.peer_file() as path:
            return r_seconds(peer, refits, path)
    import statsmodels.api as sm

    clusters, rng = [rows for _, rows in data.for_peers().groupby("id")], np.random.default_rng(1)
    resamples = [
        pd.concat(
            [
                clusters[drawn].assign(id=new)
                for new, drawn in enumerate(rng.integers(len(clusters), size=len(clusters)))
            ]
        )
        for _ in range(refits)
    ]

    def refit_all() -> None:
        for rows in resamples:
            x = np.column_stack([np.ones(len(rows)), rows.iloc[:, 2:]])
            family, structure = sm.families.Binomial(), sm.cov_struct.Exchangeable()
            sm.GEE(rows["y"].to_numpy(), x, rows["id"].to_numpy(), family=family, cov_struct=structure).fit()

    return seconds(refit_all, 1) / refits
