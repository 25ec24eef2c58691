"""The Data screen."""

from typing import Any

from icc_bayes.app.forms.data_call import columns_of, data_fields, event_labels, recommended_call, stages, table_call
from icc_bayes.app.forms.data_fields import COLUMNS, FORM, FURTHER_COLUMNS, READING, ROLES
from icc_bayes.app.forms.entries import Entries, Problem, Unfinished
from icc_bayes.app.forms.fields import names_in
from icc_bayes.app.screens.screen import Choices, Screen, Shown, Task
from icc_bayes.app.screens.visit import Visit, rendered
from icc_bayes.app.work import jobs
from icc_bayes.app.work.calls import Call
from icc_bayes.app.work.summaries import PLAN, PRIOR
from icc_bayes.app.work.workspace import of_kind
from icc_bayes.core.errors import DataError
from icc_bayes.core.files import NamedFile
from icc_bayes.data import EXAMPLES

_NAMES = {
    "compare": "ICC of {}",
    "icc_table": "Table of ICCs",
    "effect": "Effect on {}",
    "effect_table": "Table of results",
    "reestimate": "Second look",
}


class DataScreen(Screen):
    name, title, form = "data", "Data", FORM

    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        self._upload: NamedFile | None = None
        self._table: Call | None = None
        self._preview: jobs.Preview | None = None
        self._guessed_for: object = None  # the source, and its columns
        self._stamp = 0  # counts the tables read, so that an old table's columns are never taken for the new one's

    def fields(self, entries: Entries) -> set[str]:
        is_upload = bool(entries.text("source")) and entries.text("source") not in EXAMPLES
        return data_fields(entries, is_upload, self._preview, self.kept)

    def choices(self) -> Choices:
        own = {self._upload.path.name: f"Your file: {self._upload.name}"} if self._upload else {}
        found = {"source": own | {name: name for name in EXAMPLES}}
        found |= {"prior": of_kind(self.kept, PRIOR), "plan": of_kind(self.kept, PLAN)}
        if not self._preview:
            return found
        entries, labels = self.entries, self._preview.labels
        free = [name for name in labels if name not in map(entries.text, ROLES)]
        lists: dict[str, Any] = dict.fromkeys(ROLES, labels) | {"covariates": free, "further_outcomes": free}
        lists |= {"categorical": entries.ticked("covariates"), "control": labels.get(entries.text("arm"), ())}
        lists["event"] = event_labels(entries, self._preview)
        return found | {field: {name: name for name in names} for field, names in lists.items()}

    def problem(self, error: DataError) -> Problem:
        return self.entries.problem(error, None if self._preview else "file")

    def received(self, field: str, file: NamedFile) -> None:
        if self._upload:
            self.visit.workspace.delete(self._upload)
        self._upload = file
        self.visit.start(self.send_form({"source": file.path.name} | dict.fromkeys(names_in(READING), "")))

    def buttons(self, shown: Shown) -> dict[str, str]:
        words = super().buttons(shown)
        return words | ({"plan": f"Plan with the ICC of {self.entries.text('outcome')}"} if shown.task.for_plan else {})

    async def work(self) -> None:
        table = await self._read()
        entries, outcome = self.entries, self.entries.text("outcome")
        await self.part("understood", "")
        understood = await self.visit.pool.answer(jobs.understand, table, columns_of(entries))
        await self.part("understood", rendered("understood.html", facts=understood.facts))
        for place, call in enumerate(stages(table, entries, self.kept, understood.quick_methods)):
            if place:
                await self.status("filling", "The other methods")
            has_own_icc = call.function in ("compare", "reestimate")
            for_plan = None if has_own_icc else recommended_call(table, entries, self.kept)
            await self.show(Task(call, _NAMES[call.function].format(outcome), for_plan=for_plan), is_fuller=place > 0)

    async def _read(self) -> Call:
        try:
            table = table_call(self.entries, self._upload)
        except Exception:
            await self._forget()
            raise
        if table != self._table:
            await self._forget()
            await self.status("busy", "Reading the data")
            self._preview, self._table = await self.visit.pool.answer(jobs.preview, table), table
            self._stamp += 1
            example = EXAMPLES.get(self.entries.text("source"))
            await self.part("first", rendered("first_rows.html", table=self._preview.html, example=example))
        if self.entries.text("table") != str(self._stamp):
            await self._send_guesses(table)
            raise Unfinished("")
        return table

    async def _forget(self) -> None:
        self._preview = self._table = None
        await self.part("first", "")
        await self.part("understood", "")
        await self.send_form()

    async def _send_guesses(self, table: Call) -> None:
        """The same file read another way keeps the columns that were chosen."""
        assert self._preview
        values: dict[str, Any] = {}
        if self._guessed_for != (source := (table.args, list(self._preview.labels))):
            values = dict.fromkeys(names_in(COLUMNS, FURTHER_COLUMNS), "") | self._preview.guesses
            self.entries = Entries.of(self.form, {**self.entries.typed, **values})
        await self.send_form(values | {"table": str(self._stamp)})
        self._guessed_for = source
