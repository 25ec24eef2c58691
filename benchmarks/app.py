"""The app in a real browser: how soon a changed input shows its answer, and whether the server's memory grows."""

import shutil
import statistics
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import icc_bayes as ib
from benchmarks.datasets import Sources
from benchmarks.timing import Absent, Row, seconds, shown

_TRIAL = {"icc": 0.05, "cluster_size": 25}
_PRIOR = {"icc": ib.priors.beta(2, 40)}
# What is typed, and the library's keywords for the same plan.
_PLANS: dict[str, tuple[dict[str, str], dict[str, Any]]] = {
    "a parallel trial": ({}, _TRIAL),
    "a parallel trial over a prior": ({"icc": "beta:2,40"}, _TRIAL | _PRIOR),
    "a stepped wedge over a prior": (
        {"design": "stepped-wedge", "icc": "beta:2,40"},
        _TRIAL | _PRIOR | {"design": "stepped-wedge", "sequences": 4, "cac": 0.8},
    ),
    "the cheapest design": ({"question": "cheapest"}, {"icc": 0.05, "cluster_cost": 1000, "person_cost": 50}),
}
_CHANGES = 7
# From the keystroke until the answer is in the page, so with the app's pause for more typing.
_TIMED_CHANGE = """(value) => new Promise((done) => {
    const [input, start] = [document.getElementById("plan-treated_proportion"), performance.now()];
    const watcher = new MutationObserver(() => { watcher.disconnect(); done((performance.now() - start) / 1000); });
    watcher.observe(document.querySelector("#plan-screen [data-part=opening]"), { childList: true });
    input.value = value;
    input.dispatchEvent(new Event("input", { bubbles: true }));
})"""


def changed_input(sources: Sources) -> Iterator[Row]:
    with _running() as (_, new_tab):
        other = new_tab().go("data")
        for is_shared in (False, True):
            for name, (typed, keywords) in _PLANS.items():
                own = seconds(partial(ib.sample_size, **keywords, proportions=(0.3, 0.45)))
                tab, times = new_tab().fill(**typed), []
                while len(times) < _CHANGES:
                    if is_shared and other.state != "filling":
                        _start_comparison(other)
                    treated = 0.46 if tab.field("treated_proportion").locator("input").input_value() != "0.46" else 0.45
                    time_taken = tab.page.evaluate(_TIMED_CHANGE, str(treated))
                    times += [time_taken] if not is_shared or other.state == "filling" else []
                    tab.until("done")
                tab.context.close()
                work = f"A changed input, {name}" + ", during another session's comparison" * is_shared
                ours = f"{shown(statistics.median(times))}, and {shown(max(times))} at worst"
                yield work, ours, "`sample_size` itself", shown(own), f"{max(times) / (5 * own + 0.5):.2f} of the limit"


def memory(sources: Sources) -> Iterator[Row]:
    import psutil

    with _running() as (app, new_tab):
        upload = app.folder / "trial.csv"
        ib.load_example("screening-trial").sample(50_000, replace=True, random_state=1).to_csv(upload, index=False)
        tab, earlier = new_tab(), None
        for batch in (1, 2):
            for plan in range(100):
                tab.go("plan").fill(icc=f"{0.01 + (100 * batch + plan) / 5000:.4f}")
                if plan % 10 == 0:
                    tab.go("data").drop("file", upload).until("filling", "done")
                    tab.fill(analysis="effect", compare=False)
            server = psutil.Process(app.process.pid).memory_info().rss
            worker = max(each.memory_info().rss for each in app.workers())
            ours = f"{server / 1e6:.0f} MB, and {worker / 1e6:.0f} MB in its largest worker"
            against = ("100 plans and 10 uploads before", f"{earlier / 1e6:.0f} MB") if earlier else ("", "")
            ratio = f"{server / earlier:.3f} times as much" if earlier else ""
            yield f"The server's memory after {100 * batch} plans and {10 * batch} uploads", ours, *against, ratio
            earlier = server


def _start_comparison(tab: Any) -> None:
    tab.fill(source="")
    tab.type("source", "screening-trial")
    tab.until("filling")


@contextmanager
def _running() -> Iterator[tuple[Any, Callable[[], Any]]]:
    if not shutil.which("chromium"):
        raise Absent("Chromium is not installed")
    from tests.app.running import Tab, started
    from tests.browser import chromium

    with tempfile.TemporaryDirectory() as folder, started(Path(folder)) as app, chromium() as browser:
        yield app, partial(Tab, browser, app.url)
