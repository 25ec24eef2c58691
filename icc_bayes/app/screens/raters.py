"""The Raters screen."""

from typing import Any

from icc_bayes.app.forms.entries import Entries
from icc_bayes.app.forms.rater_call import icc_sources, rater_fields, reliability_calls, study_call
from icc_bayes.app.forms.rater_fields import FORM
from icc_bayes.app.screens.of_table import TableScreen
from icc_bayes.app.screens.screen import Choices, Shown, Task
from icc_bayes.app.work.summaries import PRIOR, RELIABILITY
from icc_bayes.app.work.workspace import of_kind
from icc_bayes.data import EXAMPLES
from icc_bayes.raters.data.guessing import guess_ratings
from icc_bayes.raters.data.reading import ROLES


class RatersScreen(TableScreen):
    name, title, form = "raters", "Raters", FORM
    examples = tuple(name for name, each in EXAMPLES.items() if each.is_of_raters)
    of_columns, guess = ROLES, staticmethod(guess_ratings)

    def fields(self, entries: Entries) -> set[str]:
        return rater_fields(entries, self.preview is not None, self.kept)

    def choices(self) -> Choices:
        columns = {name: name for name in self.preview.labels} if self.preview else {}
        kept = {"prior": of_kind(self.kept, PRIOR), "icc_source": icc_sources(self.kept)}
        return {**super().choices(), **kept, **dict.fromkeys(ROLES, columns)}

    def values_for(self, guesses: dict[str, Any]) -> dict[str, Any]:
        return guesses | {"shape": "wide" if "raters" in guesses else "long"}

    def buttons(self, shown: Shown) -> dict[str, str]:
        return super().buttons(shown) | ({"study": "Plan a study with it"} if shown.summary.kind == RELIABILITY else {})

    async def work(self) -> None:
        if "goal" in self.entries.shown:
            await self.forget()
            await self.show(Task(study_call(self.entries, self.kept), "Study of raters"))
            return
        for place, call in enumerate(reliability_calls(await self.read(), self.entries, self.kept)):
            await self.show(Task(call, "Reliability"), is_fuller=place > 0)

    async def act(self, action: str, name: str, shown: Shown) -> None:
        if action == "study" and shown.summary.kind == RELIABILITY:
            await self.send_form({"task": "plan", "icc_source": await self.keep(None, name, shown)})
        else:
            await super().act(action, name, shown)
