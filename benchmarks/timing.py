"""Clocks, and the peers that run in processes of their own."""

import shutil
import statistics
import subprocess
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import icc_bayes as ib

Row = tuple[str, str, str, str, str]


class Absent(Exception):
    """A peer is not installed."""


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median time, after one run that is not counted, as it pays for imports."""
    times = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ib.IccWarning)
        for _ in range(repeats + 1):
            start = time.perf_counter()
            work()
            times.append(time.perf_counter() - start)
    return statistics.median(times[1:])


def process(command: Sequence[object], env: dict[str, str] | None = None) -> tuple[float, str]:
    """The wall time of a whole process, and its last line of output."""
    start = time.perf_counter()
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=env)
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stderr}")
    return time.perf_counter() - start, done.stdout.splitlines()[-1]


def r_seconds(peer: str, repeats: int, *arguments: object) -> float:
    """R's time for one fit, as it measures it itself, so without its start-up."""
    if not shutil.which("Rscript"):
        raise Absent("R is not installed")
    answer = process(["Rscript", Path(__file__).with_name("peers.R"), peer, repeats, *arguments])[1]
    if answer.startswith("missing"):
        raise Absent(f"the R package {answer.split()[1]} is not installed")
    return float(answer)


def shown(time_taken: float) -> str:
    return f"{1000 * time_taken:.3g} ms" if time_taken < 0.9995 else f"{time_taken:,.{1 if time_taken < 100 else 0}f} s"


def times_as_long(ours: float, base: float) -> str:
    return f"{ours / base:.1f} times as long"


def versus(work: str, ours: float, peer: str, theirs: Callable[[], float]) -> Row:
    try:
        time_taken = theirs()
    except Absent as absent:
        return work, shown(ours), peer, f"skipped: {absent}", ""
    ratio = time_taken / ours
    return work, shown(ours), peer, shown(time_taken), f"{ratio:,.{1 if ratio < 20 else 0}f}"


def peak_bytes() -> float:
    # On Linux, ru_maxrss would include the peak of the process that started this one.
    if (status := Path("/proc/self/status")).exists():
        return 1024 * float(status.read_text().split("VmHWM:")[1].split()[0])
    import resource  # which Windows lacks, and the tests import this file

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
