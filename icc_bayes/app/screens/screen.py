"""A screen: a form, and beside it the result that the form asks for."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from icc_bayes.app.forms.entries import Entries, Problem, Unfinished
from icc_bayes.app.forms.fields import Form
from icc_bayes.app.screens.visit import Visit, rendered
from icc_bayes.app.work import jobs
from icc_bayes.app.work.calls import Call, as_python
from icc_bayes.app.work.commands import as_command
from icc_bayes.app.work.summaries import Summary
from icc_bayes.app.work.worker import Step
from icc_bayes.app.work.workspace import Item, file_name
from icc_bayes.core.errors import DataError
from icc_bayes.core.files import NamedFile

DOWNLOADS = {"docx": "Word", "html": "HTML", "xlsx": "Excel", "json": "JSON"}

Choices = Mapping[str, Mapping[str, str]]
"""By field, the label of each value."""


@dataclass(frozen=True)
class Task:
    """A result to show, and what the buttons under it do."""

    call: Call
    name: str
    to_keep: Call | None = None  # if it is not the result itself, as a prior behind its example clusters is not
    for_plan: Call | None = None  # the same, for the ICC that a plan would take
    code: Call | None = None  # the same, for the code that is shown


@dataclass(frozen=True)
class Shown:
    task: Task
    file: NamedFile
    summary: Summary
    typed: Mapping[str, Any]


class Screen(ABC):
    """The form is never drawn again, so nothing that was typed is lost. Each change stops the work of the last."""

    name: ClassVar[str]
    title: ClassVar[str]
    form: ClassVar[Form]

    def __init__(self, visit: Visit) -> None:
        self.visit, self.kept = visit, visit.workspace.kept
        self.entries = Entries.of(self.form, {})
        self.shown: Shown | None = None
        self._work: asyncio.Task[None] | None = None

    @abstractmethod
    def fields(self, entries: Entries) -> set[str]:
        """Those that are needed, given the others."""

    def choices(self) -> Choices:
        """Of the lists that are not fixed."""
        return {}

    @abstractmethod
    async def work(self) -> None:
        """Show what ``entries`` ask for. It may raise `DataError` or `Unfinished`."""

    def problem(self, error: DataError) -> Problem:
        return self.entries.problem(error)

    def received(self, field: str, file: NamedFile) -> None:
        """Take over an upload to one of the form's fields for files."""
        self.visit.workspace.delete(file)

    def changed(self, typed: object) -> None:
        self.entries = Entries.of(self.form, typed)
        self.restart()

    def restart(self) -> None:
        self._stop()
        self._work = self.visit.tasks.start(self._working())

    async def kept_changed(self) -> None:
        await self.send_form()

    def pressed(self, button: object) -> None:
        action = button.get("action") if isinstance(button, Mapping) else None
        if action == "again":
            self.restart()
        elif action == "cancel":
            self._stop()
            self.visit.tasks.start(self.status("stopped", "Stopped. What is shown is all that was finished."))
        elif self.shown and isinstance(button, Mapping):
            self.visit.tasks.start(self._acting(str(action), str(button.get("name", "")), self.shown))

    async def act(self, action: str, name: str, shown: Shown) -> None:
        if action == "keep":
            item = self.kept[await self.keep(shown.task.to_keep, name, shown)]
            await self.visit.send("notice", {"text": f"Kept as “{item.name}”."})
        elif action == "plan" and (shown.task.for_plan or shown.summary.quantities):
            await self.visit.screens["plan"].take(await self.keep(shown.task.for_plan, name, shown))

    async def send_form(self, values: Mapping[str, Any] | None = None) -> None:
        """Show only the fields that are needed, and put any ``values`` in them."""
        everything = self.entries.only(self.form.fields)
        self.entries = everything.only(self.fields(everything))
        choices = {name: list(labels.items()) for name, labels in self.choices().items()}
        await self._send("form", shown=sorted(self.entries.shown), choices=choices, values=values or {})

    async def status(self, state: str, text: str = "", share: float | None = None) -> None:
        """While it is "busy" the parts are marked as out of date, and any other state clears those that still are."""
        await self._send("status", state=state, text=text, share=share)

    async def part(self, name: str, html: str) -> None:
        await self._send("part", name=name, html=html)

    async def show(self, task: Task, is_fuller: bool = False) -> None:
        """A result that ``is_fuller`` than the one in view takes its place only when it is whole."""
        if is_fuller:
            await self.status("filling", "The other methods")
        file = NamedFile(self.visit.workspace.new_path(".json"), file_name(task.name))
        code = task.code or task.call
        parts: dict[str, str] = {}
        shown = None
        try:
            async with self.visit.pool.running(jobs.show, task.call, file.path, bool(as_command(code))) as updates:
                async for update in updates:
                    if isinstance(update, Step):
                        await self.status("filling" if is_fuller else "working", update.words, update.share)
                    elif isinstance(update, jobs.Opening):
                        parts["opening"] = rendered("opening.html", opening=update)
                    elif isinstance(update, Summary):
                        shown = Shown(task, file, update, self.entries.typed)
                        parts["buttons"], parts["code"] = self._buttons(shown), self._code(code)
                    else:
                        parts["sections"] = update.html
                    if not is_fuller or "sections" in parts:
                        self._replace(shown)
                        for name in list(parts):
                            await self.part(name, parts.pop(name))
        finally:
            if not self.shown or self.shown.file != file:
                self.visit.workspace.delete(file)

    def buttons(self, shown: Shown) -> dict[str, str]:
        """By action, the words of each."""
        can_plan = shown.task.for_plan or shown.summary.quantities
        return {"keep": "Keep"} | ({"plan": "Plan a trial with it"} if can_plan else {})

    async def _working(self) -> None:
        self._replace(None)
        await self.status("busy", "Working it out")
        try:
            await self.send_form()
            await self.work()
        except Unfinished as unfinished:
            await self.status("empty", str(unfinished))
        except DataError as error:
            await self.send_form()
            field, message = self.problem(error)
            await self._send("status", state="error", text=message, field=field)
        else:
            await self.status("done")

    async def _acting(self, action: str, name: str, shown: Shown) -> None:
        try:
            await self.act(action, name, shown)
        except DataError as error:
            await self.visit.send("notice", {"text": self.entries.problem(error).message, "isError": True})

    async def keep(self, call: Call | None, name: str, shown: Shown) -> str:
        """Without a call, what is shown. Something that is kept already is not kept twice."""
        made_by = call or shown.task.call
        for key, item in self.kept.items():
            if made_by in (item.made_by, item.call):
                return key
        path = self.visit.workspace.new_path(".json")
        if call:
            await self.visit.send("notice", {"text": "Keeping it…"})
            summary = await self.visit.pool.answer(jobs.store, call, path)
        else:
            summary = shown.summary
            path.write_bytes(shown.file.path.read_bytes())
        typed = shown.typed if summary.settings else None
        key = self.visit.workspace.keep(name or shown.task.name, path, summary, made_by=made_by, typed=typed)
        await self.visit.kept_changed()
        return key

    def _buttons(self, shown: Shown) -> str:
        name = self.visit.workspace.free_name(shown.task.name)
        return rendered("buttons.html", screen=self.name, name=name, buttons=self.buttons(shown), downloads=DOWNLOADS)

    def _code(self, call: Call) -> str:
        files = [part for part in call.parts() if isinstance(part, NamedFile)]
        needs: dict[str, Item] = {key: item for key, item in self.kept.items() if item.file in files}
        own = list(dict.fromkeys(file.name for file in files if all(file != item.file for item in needs.values())))
        return rendered("code.html", python=as_python(call), command=as_command(call), needs=needs, own=own)

    def _replace(self, shown: Shown | None) -> None:
        if self.shown and self.shown is not shown:
            self.visit.workspace.delete(self.shown.file)
        self.shown = shown

    def _stop(self) -> None:
        if self._work:
            self._work.cancel()

    async def _send(self, kind: str, **content: Any) -> None:
        """With the form's serial number, by which the page knows an answer to what it no longer holds."""
        await self.visit.send(kind, {"screen": self.name, "serial": self.entries.typed.get("serial"), **content})
