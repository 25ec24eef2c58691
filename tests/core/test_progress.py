"""Progress in a log, a terminal and a notebook."""

import io
import sys
from types import SimpleNamespace

import pytest

import icc_bayes as ib
from icc_bayes.core import progress

RATS = ib.load_example("rat-litters")
STUDY = ib.simulate.Scenario("normal", [5] * 6, icc=0.1)
CALLS = {
    "compare": lambda **more: ib.compare(RATS, methods=["anova", "gee", "robust"], resamples=0, **more),
    "posterior": lambda **more: ib.posterior(RATS, method="robust", by_arm=True, **more),
    "table": lambda **more: ib.icc_table(RATS, outcomes=["pups", "survived"], cluster="diet", **more),
    "study": lambda **more: ib.simulate.run_study(STUDY, methods=["anova"], replicates=600, workers=1, **more),
}
pytestmark = pytest.mark.filterwarnings("ignore::icc_bayes.IccWarning")


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_log_gets_a_few_lines_unless_it_is_off_or_a_function(call, capsys, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    call()
    printed = capsys.readouterr()
    shares = [int(line.split("%")[0]) for line in printed.err.splitlines()]
    assert (printed.out, 2 <= len(shares) <= 5, shares) == ("", True, sorted(set(shares)))
    call(progress=False)
    call(progress=(steps := []).append)
    assert capsys.readouterr() == ("", "")
    assert len(steps) >= len(shares)


def test_quick_work_leaves_a_log_alone(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 1e6)
    CALLS["posterior"]()
    assert capsys.readouterr().err == ""


def test_a_terminal_gets_a_bar_with_a_users_text_as_text(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    with progress.tracking(True, 4) as tracker:
        tracker.start("First")
        tracker.start("[bold]arm\x07", 2)
        progress.within_step("sampling", 0.5)
    assert "50%" in terminal.getvalue()
    assert "[bold]arm : sampling" in terminal.getvalue()


def test_a_notebook_gets_a_bar_that_is_cleared_even_after_an_error(monkeypatch):
    shown = []
    handle = SimpleNamespace(update=lambda data, raw: shown.append(data))
    display = SimpleNamespace(display=lambda *_, **__: handle)
    monkeypatch.setitem(
        sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=1), display=display)
    )

    def fail():
        with progress.tracking(None, 4) as tracker:
            tracker.reach("<b>", 1)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail()
    assert shown[-2]["text/html"] == '<progress value="0.250"></progress> 25% &nbsp;&lt;b&gt;'
    assert shown[-1] == {}


def test_anything_else_is_refused():
    with pytest.raises(ib.DataError, match="True, False or a function"):
        CALLS["compare"](progress="yes")
