"""A screen that starts from a table: a file that is dropped in, or an example."""

from collections.abc import Collection
from typing import Any, ClassVar

from icc_bayes.app.forms.data_call import table_call
from icc_bayes.app.forms.data_fields import READING
from icc_bayes.app.forms.entries import Entries, Problem, Unfinished
from icc_bayes.app.forms.fields import names_in
from icc_bayes.app.screens.screen import Choices, Screen
from icc_bayes.app.screens.visit import Visit, rendered
from icc_bayes.app.work import jobs
from icc_bayes.app.work.calls import Call
from icc_bayes.core.errors import DataError
from icc_bayes.core.files import NamedFile
from icc_bayes.data import EXAMPLES


class TableScreen(Screen):
    """Its form has the groups `SOURCE` and `READING`."""

    examples: ClassVar[Collection[str]]
    of_columns: ClassVar[Collection[str]]  # the fields that another table clears
    guess: jobs.Guess

    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        self.preview: jobs.Preview | None = None
        self._upload: NamedFile | None = None
        self._table: Call | None = None
        self._guessed_for: object = None  # the source, and its columns
        self._stamp = 0  # counts the tables read, so that an old table's columns are never taken for the new one's

    def choices(self) -> Choices:
        own = {self._upload.path.name: f"Your file: {self._upload.name}"} if self._upload else {}
        return {"source": own | {name: name for name in self.examples}}

    def values_for(self, guesses: dict[str, Any]) -> dict[str, Any]:
        """By field, from the library's keywords."""
        return guesses

    def problem(self, error: DataError) -> Problem:
        return self.entries.problem(error, None if self.preview else "file")

    def received(self, field: str, file: NamedFile) -> None:
        if self._upload:
            self.visit.workspace.delete(self._upload)
        self._upload = file
        self.visit.tasks.start(self.send_form({"source": file.path.name} | dict.fromkeys(names_in(READING), "")))

    async def read(self) -> Call:
        try:
            table = table_call(self.entries, self._upload)
        except Exception:
            await self.forget()
            raise
        if table != self._table:
            await self.forget()
            await self.status("busy", "Reading the data")
            self.preview, self._table = await self.visit.pool.answer(jobs.preview, table, self.guess), table
            self._stamp += 1
            example = EXAMPLES.get(self.entries.text("source"))
            await self.part("first", rendered("first_rows.html", table=self.preview.html, example=example))
        if self.entries.text("table") != str(self._stamp):
            await self._send_guesses(table)
            raise Unfinished("")
        return table

    async def forget(self) -> None:
        self.preview = self._table = None
        await self.part("first", "")
        await self.part("understood", "")
        await self.send_form()

    async def _send_guesses(self, table: Call) -> None:
        """The same file read another way keeps the columns that were chosen."""
        assert self.preview
        values: dict[str, Any] = {}
        if self._guessed_for != (source := (table.args, list(self.preview.labels))):
            values = dict.fromkeys(self.of_columns, "") | self.values_for(self.preview.guesses)
            self.entries = Entries.of(self.form, {**self.entries.typed, **values})
        await self.send_form(values | {"table": str(self._stamp)})
        self._guessed_for = source
