"""The Prior screen."""

from contextlib import suppress

from icc_bayes.app.forms import prior_call
from icc_bayes.app.forms.entries import Entries, Problem, Unfinished
from icc_bayes.app.forms.prior_fields import FORM, STUDY_COLUMNS, WAYS
from icc_bayes.app.screens.screen import Choices, Screen, Shown, Task
from icc_bayes.app.screens.visit import Visit, rendered
from icc_bayes.app.work import jobs
from icc_bayes.app.work.calls import Call
from icc_bayes.app.work.summaries import OUTCOMES, PLAN, PRIOR
from icc_bayes.app.work.workspace import of_kind
from icc_bayes.core.errors import DataError
from icc_bayes.core.files import NamedFile

_COLUMN_FIELDS = [f"{role}_column" for role in STUDY_COLUMNS]


class PriorScreen(Screen):
    name, title, form = "prior", "Prior", FORM

    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        self._answers: dict[str, NamedFile] = {}
        self._experts: list[str] = []
        self._studies: NamedFile | None = None
        self._columns: list[str] = []  # of the studies

    def fields(self, entries: Entries) -> set[str]:
        shown = prior_call.prior_fields(entries, self.kept)
        has_file = "studies" in shown and self._studies and not entries.only(shown).text("table")
        shown |= set(_COLUMN_FIELDS) if has_file and self._columns else set()
        empty = {"used": not self._answers, "experts": len(self._experts) < 2, "sheet": not has_file}
        return shown - {name for name, is_empty in empty.items() if is_empty}

    def choices(self) -> Choices:
        kinds = {"plan": PLAN, "table": OUTCOMES, "weights": PRIOR}
        found = {field: of_kind(self.kept, kind) for field, kind in kinds.items()}
        found["discounts"] = prior_call.pilots(self.kept)
        found |= {"used": {key: file.name for key, file in self._answers.items()}}
        found |= {"experts": {name: name for name in self._experts}}
        if "chips" in self.entries.shown:
            with suppress(DataError):  # the work will say so
                found["chips"] = prior_call.bins(self.entries)
        return found | {field: {name: name for name in self._columns} for field in _COLUMN_FIELDS}

    def problem(self, error: DataError) -> Problem:
        return self.entries.problem(error, WAYS[self.entries.choice("way")].main.format(self.entries.choice("measure")))

    def received(self, field: str, file: NamedFile) -> None:
        if field == "studies":
            if self._studies:
                self.visit.workspace.delete(self._studies)
            self._studies, self._columns = file, []
            self.visit.tasks.start(self.send_form({"table": "", "sheet": "", "upload": file.path.name}))
        else:
            self._answers[file.path.name] = file
            self.visit.tasks.start(self.send_form())

    def buttons(self, shown: Shown) -> dict[str, str]:
        return {} if "outcome" in self.entries.shown else super().buttons(shown)

    async def work(self) -> None:
        await self.part("first", "")
        if "outcome" in self.entries.shown:
            await self.show(Task(prior_call.questionnaire(self.entries), "Questionnaire"))
            return
        prior, name = await self._prior()
        shown = prior_call.shown_call(self.entries, prior, self.kept)
        behind = None if shown is prior else prior
        await self.show(Task(shown, name, to_keep=behind, for_plan=behind))

    async def _prior(self) -> tuple[Call, str]:
        entries = self.entries
        match entries.choice("way"):
            case "ranges":
                return prior_call.from_ranges(entries), entries.text("expert") or "Expert"
            case "chips":
                return prior_call.from_chips(entries), entries.text("expert") or "Expert"
            case "answers":
                return await self._from_answers(), "Experts"
            case "published":
                return prior_call.published(entries), f"Survey {entries.choice('survey')}"
            case "studies":
                return await self._from_studies(), "Earlier studies"
            case "interval":
                return prior_call.from_interval(entries), "Stated range"
            case _:
                return prior_call.combined(entries, self.kept), "Combined prior"

    async def _from_answers(self) -> Call:
        self._experts = []
        files = [self._answers[key] for key in self.entries.ticked("used") if key in self._answers]
        experts = prior_call.answers(self.entries, files)
        self._experts = await self.visit.pool.answer(jobs.experts, experts)
        await self.send_form()
        return prior_call.from_experts(self.entries, experts, self._experts)

    async def _from_studies(self) -> Call:
        if item := self.kept.get(self.entries.text("table")):
            return prior_call.from_studies(self.entries, item.call)
        if not self._studies:
            raise Unfinished("Drop in a table with a row for each published ICC.")
        table = Call("read_data", (self._studies,), self.entries.given("sheet"), variable="studies")
        preview = await self.visit.pool.answer(jobs.preview, table)
        self._columns = list(preview.labels)
        await self.send_form()
        await self.part("first", rendered("first_rows.html", table=preview.html, example=None))
        return prior_call.from_studies(self.entries, table)
