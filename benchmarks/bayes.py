"""The PyMC engine against Bambi, and the quadrature engine against the plain model."""

import os
import statistics
import sys
import time
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from tempfile import TemporaryDirectory

import numpy as np

import icc_bayes as ib
from benchmarks.datasets import Sources
from benchmarks.timing import Absent, Row, process, seconds, shown, versus

_FIT = (sys.executable, "-m", "benchmarks.one_fit")
_SAMPLERS = {"pymc": "Bambi, its default sampler", "nutpie": "Bambi with nutpie"}


def against_bambi(sources: Sources) -> Iterator[Row]:
    _need_bambi()
    data = sources.trial()
    with data.peer_file() as path:
        data.frame.to_csv(whole := path.with_name("whole.csv"), index=False)
        flags = [
            word
            for name in ("outcome", "cluster", "arm")
            if data.columns[name]
            for word in (f"--{name}", data.columns[name])
        ]
        ours = _cold_and_warm([*_FIT, "ours", path])
        comparison = _cold_and_warm([sys.executable, "-m", "icc_bayes", "compare", whole, *flags, "--seed", 1])
        for sampler, label in _SAMPLERS.items():
            for cache, theirs in _cold_and_warm([*_FIT, sampler, path]).items():
                yield _rates(f"PyMC engine, {data.name}, {cache}", ours[cache], label, theirs)
                work = f"`icc-bayes compare`, {data.name}, {cache}"
                yield versus(work, comparison[cache][0], f"{label}, one fit", lambda taken=theirs[0]: taken)


def periods_against_bambi(sources: Sources) -> Iterator[Row]:
    _need_bambi()
    data = sources.villages()
    with data.peer_file() as path:
        ours = _cold_and_warm([*_FIT, "ours", path])
        for sampler, label in _SAMPLERS.items():
            for cache, theirs in _cold_and_warm([*_FIT, sampler, path]).items():
                yield _rates(f"PyMC engine, {data.name}, {cache}", ours[cache], label, theirs)


def quadrature(sources: Sources) -> Iterator[Row]:
    import nutpie

    from models import logistic

    for data, terms in ((sources.trial(), "arm alone"), (sources.survey(), "covariates")):
        ours = seconds(lambda data=data: ib.posterior(data.frame, **data.columns, engine="quadrature", rng=1))
        rows = data.for_peers()
        arrays = rows["y"].to_numpy(int), np.ones(len(rows), int), rows["id"].to_numpy(), rows.iloc[:, 2:].to_numpy()
        nutpie.compile_pymc_model(logistic.build(*arrays))  # fills PyTensor's cache
        start = time.perf_counter()
        compiled = nutpie.compile_pymc_model(logistic.build(*arrays))
        ready = time.perf_counter()
        nutpie.sample(compiled, draws=1000, chains=4, seed=1, progress_bar=False)
        end = time.perf_counter()
        for what, taken in (("compiled from cache and sampled", end - start), ("sampling alone", end - ready)):
            yield versus(
                f"Quadrature, {data.name}, {terms}", ours, f"models/logistic.py, {what}", lambda taken=taken: taken
            )


def _cold_and_warm(command: Sequence[object]) -> dict[str, tuple[float, str]]:
    """The first run with empty compilation caches, and the median of three more."""
    with TemporaryDirectory() as cache:
        env = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={cache}", "NUMBA_CACHE_DIR": cache}
        first, *later = (process(command, env) for _ in range(4))
    return {"first run": first, "later runs": statistics.median_low(later)}


def _need_bambi() -> None:
    if not find_spec("bambi"):
        raise Absent("Bambi is not installed")


def _rates(work: str, ours: tuple[float, str], peer: str, theirs: tuple[float, str]) -> Row:
    (our_rate, our_text), (their_rate, their_text) = _rate(*ours), _rate(*theirs)
    return work, our_text, peer, their_text, f"{our_rate / their_rate:.1f}"


def _rate(taken: float, effective: str) -> tuple[float, str]:
    rate = float(effective) / taken
    return rate, f"{rate:,.0f} effective draws/s ({shown(taken)})"
