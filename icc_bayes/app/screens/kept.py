"""The Kept screen: the results that were kept, and saved files opened again."""

from icc_bayes.app.forms.entries import Entries, Unfinished
from icc_bayes.app.forms.fields import Field, Form, Group, Kind
from icc_bayes.app.forms.plan_call import typed_for
from icc_bayes.app.screens.screen import Choices, Screen, Shown, Task
from icc_bayes.app.work import jobs
from icc_bayes.app.work.calls import Call
from icc_bayes.core.errors import DataError
from icc_bayes.core.files import NamedFile

_KEPT = Field(
    "item", "Show", "These last until this page is closed. Download as JSON to keep one for good.", Kind.BUTTONS
)
_SAVED = Field("saved", "A saved result", "A JSON file from this app, the command or Python.", Kind.FILES)
_ADDRESS = Field("address", "A plan's address", "From an earlier start of the app, or a colleague's.", Kind.TEXT)


class KeptScreen(Screen):
    name, title = "kept", "Kept"
    form = Form((Group("Kept in this page", (_KEPT,)), Group("Open", (_SAVED, _ADDRESS))))

    def fields(self, entries: Entries) -> set[str]:
        return set(self.form.fields) - (set() if self.kept else {"item"})

    def choices(self) -> Choices:
        return {"item": {key: f"{item.name} ({item.summary.kind})" for key, item in self.kept.items()}}

    def received(self, field: str, file: NamedFile) -> None:
        self.visit.tasks.start(self._open(file))

    def buttons(self, shown: Shown) -> dict[str, str]:
        words = {action: text for action, text in super().buttons(shown).items() if action != "keep"}
        can_change = (item := self.kept.get(self.entries.text("item"))) and item.typed
        return words | ({"change": "Change this plan"} if can_change else {}) | {"remove": "Remove"}

    async def work(self) -> None:
        if not (item := self.kept.get(self.entries.text("item"))):
            raise Unfinished("Press Keep under any result, and it is listed here. Or open one that you saved as JSON.")
        await self.show(Task(item.call, item.name, code=item.made_by))

    async def act(self, action: str, name: str, shown: Shown) -> None:
        key = next((key for key, item in self.kept.items() if item.call == shown.task.call), None)
        if key and action == "remove":
            self.visit.workspace.delete(self.kept.pop(key).file)
            await self.visit.kept_changed()
        elif key and action == "change":
            await self.visit.screens["plan"].send_form(self.kept[key].typed)
            await self.visit.send("notice", {"text": f"The form now holds “{self.kept[key].name}”.", "screen": "plan"})
        else:
            await super().act(action, name, shown)

    async def _open(self, file: NamedFile) -> None:
        workspace = self.visit.workspace
        path = workspace.new_path(".json")
        try:
            summary = await self.visit.pool.answer(jobs.describe, Call.load(file))
        except DataError as error:
            workspace.delete(file)
            await self.visit.send("refused", {"screen": self.name, "field": "saved", "text": str(error)})
            return
        file.path.rename(path)
        key = workspace.keep(file.name.removesuffix(".json"), path, summary, typed=typed_for(summary.settings))
        await self.visit.kept_changed()
        await self.send_form({"item": key})
