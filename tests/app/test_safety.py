"""Each promise of safety, against a server that the test starts on loopback."""

import http.client
import signal
import socket
import sys
from contextlib import closing
from urllib.parse import quote

import psutil
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

import icc_bayes as ib
from icc_bayes.app.server import serving
from icc_bayes.core import limits
from tests.app.running import AT_REST, PATIENCE, Tab, eventually, started

pytestmark = pytest.mark.long

TABLE = b"cluster,y\n" + b"".join(b"secret-%d,%d\n" % (row % 9, row * row % 7) for row in range(90))


def status_of(app, path, method="GET", body=None, **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", app.port, timeout=PATIENCE)) as connection:
        connection.request(method, path, body, {name.replace("_", "-"): value for name, value in headers.items()})
        return connection.getresponse().status


def opens_websocket(app, query, host="127.0.0.1", **options):
    with socket.create_connection(("127.0.0.1", app.port)) as own:
        try:
            with connect(f"ws://{host}:{app.port}/websocket/{query}", sock=own, **options):
                return True
        except InvalidStatus:
            return False


def upload_route(app, tab, name="a.csv"):
    return f"/{app.token}/visits/{tab.session}/upload/data/file?name={quote(name, safe='')}"


def holds(app, content):
    return [path for path in app.files() if content in path.read_bytes()]


@pytest.fixture
def own_app(tmp_path):
    """For a test that harms it."""
    with started(tmp_path) as running:
        yield running


def test_it_listens_on_loopback_alone_and_the_token_is_new_each_time(app, own_app):
    processes = [psutil.Process(app.process.pid), *app.workers()]
    listening = [each.laddr.ip for process in processes for each in process.net_connections() if not each.raddr]
    assert listening == ["127.0.0.1"] and "Warning" not in app.told
    assert app.token != own_app.token and len(app.token) >= 32


def test_another_host_is_warned_of(shell, monkeypatch):
    async def not_serving(self, sockets):
        pass

    monkeypatch.setattr(serving, "is_loopback", lambda address: False)  # so that the test stays on loopback
    monkeypatch.setattr(serving._Server, "serve", not_serving)
    assert "not encrypted" in shell("app", "--no-browser", "--host", "localhost")[2]


def test_every_route_needs_the_token_and_our_own_host_and_origin(app, tab):
    tab.page.wait_for_load_state("load")
    loaded = [url.partition(f":{app.port}")[2] for url in tab.requests if url.startswith("http")]
    routes = [("GET", path) for path in [*loaded, f"/{app.token}/visits/{tab.session}/download/plan/json"]]
    for method, path in [*routes, ("POST", upload_route(app, tab))]:
        assert status_of(app, path, method) in (200, 204), path
        assert status_of(app, path.replace(app.token, app.token[:-1] + "é".encode().hex()), method) == 403
        assert status_of(app, path.replace(f"/{app.token}", "").replace(app.token, ""), method) == 403
        assert status_of(app, path, method, Host=f"example.invalid:{app.port}") == 403
        for origin in ("http://example.invalid", "null", f"http://127.0.0.1:{app.port + 1}"):
            assert status_of(app, path, method, Origin=origin) == 403
    assert len(routes) > 8
    assert status_of(app, f"/session/{tab.session}/upload/1?token={app.token}", "POST") == 403


def test_so_does_the_websocket(app):
    token = f"?token={app.token}"
    assert opens_websocket(app, token, origin=f"http://127.0.0.1:{app.port}")
    assert (
        not opens_websocket(app, "") and not opens_websocket(app, "?token=") and not opens_websocket(app, token + "x")
    )
    assert not opens_websocket(app, token, origin="http://example.invalid")
    assert not opens_websocket(app, token, host="example.invalid")


def test_it_loads_nothing_from_elsewhere(app, tab):
    for screen in tab.page.locator("[data-tab]").all():
        tab.go(screen.get_attribute("data-tab"))
    own = (f"http://127.0.0.1:{app.port}/", f"ws://127.0.0.1:{app.port}/", "data:")
    assert [url for url in tab.requests if not url.startswith(own)] == []
    assert "default-src 'none'" in tab.page.request.get(app.url).headers["content-security-policy"]


def test_nothing_from_the_browser_is_a_path(app, tab, tmp_path):
    (app.folder / "0011").write_text("0,1,1\n0,0,1\n")  # a layout, under a name that is one too
    (table := tmp_path / "table.csv").write_bytes(TABLE)
    saved = ib.priors.beta(2, 40).save(tmp_path / "prior.json")
    assert "must be a number" in tab.fill(icc=str(saved)).errors["icc"]
    assert list(tab.fill(icc=0.05, design="custom", layout=str(app.folder / "0011")).errors) == ["layout"]
    assert tab.fill(layout="0011").state == "error"
    assert list(tab.go("prior").fill(way="answers", pasted=str(table)).errors) == ["pasted"]
    # What no form offers, sent as the page's own script would send it.
    send = "(values) => Shiny.setInputValue('data_form', values)"
    tab.go("data").page.evaluate(send, {"source": str(table), "file": str(table)})
    assert tab.go("plan").fill(design="parallel").state == "done" and not tab.go("data").text("first")
    assert status_of(app, upload_route(app, tab, str(tmp_path / "written.csv")), "POST", TABLE) == 204
    assert not (tmp_path / "written.csv").exists() and all(path.stem[0].isdigit() for path in holds(app, TABLE))
    visit = f"/{app.token}/visits/{tab.session}"
    for path in (f"{visit}/download/{quote(str(saved), safe='')}/json", f"/{app.token}/static/../server/guard.py"):
        assert status_of(app, path) == 404


def test_a_session_sees_no_others_data_and_its_files_go_when_it_ends(own_app, browser, tmp_path):
    (table := tmp_path / "table.csv").write_bytes(TABLE)
    first, second = Tab(browser, own_app.url), Tab(browser, own_app.url)
    first.go("data").drop("file", table).until("filling").fill(
        analysis="compare", engine="quadrature", resamples=0
    ).keep("Mine")
    key = first.go("kept").field("item").locator("input").get_attribute("value")
    assert status_of(own_app, f"/{own_app.token}/visits/{first.session}/download/{key}/json") == 200
    for each in (key, "data"):
        assert status_of(own_app, f"/{own_app.token}/visits/{second.session}/download/{each}/json") == 404
    assert second.go("data").state == second.go("kept").state == "empty" and "secret" not in second.page.content()
    assert holds(own_app, b"secret")
    first.context.close()
    second.context.close()
    eventually(lambda: not own_app.files())


def test_uploads_past_200_mb_are_refused(app, tab, tmp_path):
    assert limits.UPLOAD_BYTES == 200_000_000
    assert status_of(app, upload_route(app, tab), "POST", Content_Length="200000001") == 413
    assert status_of(app, upload_route(app, tab), "POST", iter([*[b"1" * 10**6] * 200, b"1"])) == 413
    assert all(path.stat().st_size < 10**7 for path in app.files())
    with (large := tmp_path / "large.csv").open("wb") as stream:
        stream.truncate(200_000_001)
    tab.go("data").field("file").locator("input").set_input_files(large)
    assert "200 MB" in tab.errors["file"]


def test_a_slow_or_crashed_fit_leaves_the_app_answering(own_app, browser):
    slow, other = Tab(browser, own_app.url), Tab(browser, own_app.url)
    slow.type("view", "simulation")
    slow.type("replicates", 1_000_000)
    slow.until("working")
    assert other.fill(icc=0.1).state == "done" and slow.state == "working"
    for worker in own_app.workers():
        worker.kill()
    assert "has stopped" in slow.until(*AT_REST).status
    assert slow.fill(view="plan", icc=0.1).answer == other.answer
    slow.context.close()
    other.context.close()


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP], ids=lambda how: how.name)
def test_ctrl_c_stops_all_that_it_started(how, own_app, browser):
    tab = Tab(browser, own_app.url)
    tab.go("data").type("source", "screening-trial")
    tab.until("filling")
    children = psutil.Process(own_app.process.pid).children(recursive=True)
    own_app.stop(how)
    assert children and not [each for each in children if each.is_running() and each.status() != psutil.STATUS_ZOMBIE]
    assert not list(own_app.folder.glob("icc-bayes-app-*")) and "Traceback" not in own_app.told
    tab.page.get_by_role("alert").wait_for()
    tab.context.close()


def test_a_port_in_use_or_a_missing_extra_gets_one_line(app, shell, monkeypatch):
    status, printed, told = shell("app", "--no-browser", "--port", app.port)
    assert (
        status and not printed and told.count("\n") == 1 and f"Port {app.port} is in use" in told and "--port" in told
    )
    monkeypatch.setitem(sys.modules, "shiny", None)
    status, printed, told = shell("app")
    assert status and not printed and told.count("\n") == 1 and 'pip install ".[app]"' in told
