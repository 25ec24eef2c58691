import shlex

import pytest

import icc_bayes as ib
from tests.app.running import Tab, started
from tests.browser import chromium


@pytest.fixture(scope="package")
def app(tmp_path_factory):
    with started(tmp_path_factory.mktemp("app")) as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def tab(app, browser):
    told = app.told
    yield (opened := Tab(browser, app.url))
    opened.context.close()
    assert not opened.faults and "Traceback" not in app.told.removeprefix(told)


@pytest.fixture
def agrees(shell, tmp_path):
    """Holds a screen, its Python and its command to the library's result."""

    def check(tab, expected):
        answer = list(expected.brief_document().answer)
        assert (tab.state, tab.answer) == ("done", answer), tab.status
        assert all(" ".join(note.split()) in tab.text("opening") for note in expected.notes)
        python, command = tab.code(tmp_path)
        exec(python, made := {"print": lambda result: None})
        assert repr(made["result"]) == repr(expected)
        assert ib.load(tab.download("json", tmp_path / "downloads")).table.equals(expected.table)
        status, printed, told = shell(*shlex.split(command)[1:])
        assert status == 0, told
        assert " ".join(answer[0].split()) in " ".join(printed.split())

    return check
