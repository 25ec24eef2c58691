"""The app, started as a user starts it, and a browser's tab on it. The benchmarks use these too."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import psutil

PATIENCE = 300  # seconds, as other tests may be compiling models meanwhile
AT_REST = ("done", "error", "empty", "stopped")


@dataclass
class App:
    process: subprocess.Popen
    url: str
    folder: Path  # holds its temporary files, and what it tells the terminal

    @property
    def port(self):
        return urlsplit(self.url).port

    @property
    def token(self):
        return parse_qs(urlsplit(self.url).query)["token"][0]

    @property
    def told(self):
        return (self.folder / "told.txt").read_text()

    def workers(self):
        return psutil.Process(self.process.pid).children()

    def files(self):
        return [path for path in self.folder.glob("icc-bayes-app-*/**/*") if path.is_file()]

    def stop(self, how=signal.SIGINT):
        self.process.send_signal(how)
        return self.process.wait(PATIENCE)


@contextmanager
def started(folder, *options, python=sys.executable):
    def as_in_a_terminal():  # a job in the background would ignore these
        for each in (signal.SIGINT, signal.SIGHUP):
            signal.signal(each, signal.SIG_DFL)

    with (folder / "told.txt").open("w") as told:
        process = subprocess.Popen(
            [python, "-m", "icc_bayes", "app", "--no-browser", *options],
            stdout=subprocess.PIPE,
            stderr=told,
            text=True,
            cwd=folder,
            env=os.environ | {"TMPDIR": str(folder)},
            preexec_fn=as_in_a_terminal,
        )
    app = App(process, process.stdout.readline().strip(), folder)
    try:
        assert app.url, app.told
        yield app
    finally:
        app.stop()
        process.stdout.close()


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while True:
        with suppress(psutil.NoSuchProcess):
            if found := condition():
                return found
        assert time.monotonic() < deadline, "It never came about."
        time.sleep(0.05)


class Tab:
    """Each action waits for the screen to answer it."""

    def __init__(self, browser, url, **window):
        self.context = browser.new_context(**{"viewport": {"width": 1366, "height": 768}} | window)
        self.page, self.faults, self.requests = self.context.new_page(), [], []
        self.page.set_default_timeout(PATIENCE * 1000)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("websocket", lambda socket: self.requests.append(socket.url))
        self.page.goto(url)
        self.until(*AT_REST)

    @property
    def screen(self):
        return self.page.locator(".screen:not([hidden])")

    @property
    def state(self):
        return self.screen.get_attribute("data-state")

    @property
    def session(self):
        return self.page.evaluate("Shiny.shinyapp.config.sessionId")

    def until(self, *states):
        self.page.locator(", ".join(f".screen:not([hidden])[data-state={state}]" for state in states)).wait_for()
        return self

    def go(self, screen):
        self.page.click(f"[data-tab={screen}]")
        return self.until(*AT_REST)

    def field(self, name):
        return self.screen.locator(f"[data-field={name}]")

    def type(self, name, value):
        """Without waiting for the answer. A list's choice is given by its value or its label."""
        field = self.field(name)
        if (fold := field.locator("xpath=ancestor::details[not(@open)]/summary")).count():
            fold.click()
        match field.get_attribute("data-kind"):
            case "list":
                field.locator("select").select_option(value)
            case "buttons" | "pictures":
                field.locator(f"input[value='{value}']").check()
            case "flag":
                field.locator("input").set_checked(value)
            case "ticks":
                for each in value:
                    field.get_by_label(each, exact=True).check()
            case "amounts":
                for place, amount in enumerate(value):
                    field.locator("input").nth(place).fill(str(amount))
            case _:
                field.locator("input, textarea").fill(str(value))

    def fill(self, **values):
        for name, value in values.items():
            self.type(name, value)
        return self.until(*AT_REST)

    def drop(self, name, *files):
        """Returns as soon as the screen has begun on it."""
        with self._next_change():
            self.field(name).locator("input[type=file]").set_input_files(list(files))
        return self

    def upload(self, name, *files):
        return self.drop(name, *files).until(*AT_REST)

    def keep(self, name):
        self.screen.locator(".name").fill(name)
        self.screen.locator("[data-action=keep]").click()
        self.page.locator("#notice", has_text=f"Kept as “{name}”").wait_for()
        return self.until(*AT_REST)

    def to_plan(self, button="plan"):
        self.screen.locator(f"[data-action={button}]").click()
        self.page.locator("#plan-screen").wait_for()
        return self.until(*AT_REST)

    def download(self, ending, folder):
        return self._saved(self.screen.locator(f"[id$=-get-{ending}]"), folder)

    def text(self, part):
        return " ".join(self.screen.locator(f"[data-part={part}]").text_content().split())

    @property
    def answer(self):
        return self.screen.locator(".answer p").all_text_contents()

    @property
    def status(self):
        return self.screen.locator(".status p").text_content()

    @property
    def errors(self):
        """By field."""
        wrong = self.screen.locator(".field:has(.error:not(:empty))").all()
        return {field.get_attribute("data-field"): field.locator(".error").text_content() for field in wrong}

    def code(self, folder):
        """The Python and the command, once the kept files that they need are in ``folder``."""
        if (fold := self.screen.locator("details.code:not([open]) summary")).count():
            fold.click()
        for button in self.screen.locator(".code button").all():
            self._saved(button, folder)
        return [*self.screen.locator("pre[data-language]").all_text_contents(), ""][:2]

    def _saved(self, button, folder):
        with self.page.expect_download() as download:
            button.click()
        download.value.save_as(path := folder / download.value.suggested_filename)
        return path

    @contextmanager
    def _next_change(self):
        serial = self.screen.get_attribute("data-serial")
        yield
        self.page.locator(f".screen:not([hidden]):not([data-serial='{serial}'])").wait_for()
