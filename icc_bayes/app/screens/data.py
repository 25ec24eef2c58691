"""The Data screen."""

from typing import Any

from icc_bayes.app.forms.data_call import columns_of, data_fields, event_labels, recommended_call, stages
from icc_bayes.app.forms.data_fields import COLUMNS, FORM, FURTHER_COLUMNS, ROLES
from icc_bayes.app.forms.entries import Entries
from icc_bayes.app.forms.fields import as_choices, names_in
from icc_bayes.app.screens.of_table import TableScreen
from icc_bayes.app.screens.screen import Choices, Shown, Task
from icc_bayes.app.screens.visit import rendered
from icc_bayes.app.work import jobs
from icc_bayes.app.work.summaries import PLAN, PRIOR
from icc_bayes.app.work.workspace import of_kind
from icc_bayes.data import EXAMPLES
from icc_bayes.data.roles.guessing import guess_columns
from icc_bayes.effects.measures import MEASURES
from icc_bayes.effects.tabulating import RELATIVE_MEASURES

_NAMES = {
    "compare": "ICC of {}",
    "icc_table": "Table of ICCs",
    "effect": "Effect on {}",
    "effect_table": "Table of results",
    "reestimate": "Second look",
}


class DataScreen(TableScreen):
    name, title, form = "data", "Data", FORM
    examples = tuple(name for name, each in EXAMPLES.items() if not each.is_of_raters)
    of_columns, guess = names_in(COLUMNS, FURTHER_COLUMNS), staticmethod(guess_columns)

    def fields(self, entries: Entries) -> set[str]:
        return data_fields(entries, self.preview, self.kept)

    def choices(self) -> Choices:
        found = {**super().choices(), "prior": of_kind(self.kept, PRIOR), "plan": of_kind(self.kept, PLAN)}
        found["measure"] = as_choices(RELATIVE_MEASURES if "further_outcomes" in self.entries.shown else MEASURES)
        if not self.preview:
            return found
        entries, labels = self.entries, self.preview.labels
        free = [name for name in labels if name not in map(entries.text, ROLES)]
        lists: dict[str, Any] = dict.fromkeys(ROLES, labels) | {"covariates": free, "further_outcomes": free}
        lists |= {"categorical": entries.ticked("covariates"), "control": labels.get(entries.text("arm"), ())}
        lists["event"] = event_labels(entries, self.preview)
        return found | {field: {name: name for name in names} for field, names in lists.items()}

    def buttons(self, shown: Shown) -> dict[str, str]:
        words = super().buttons(shown)
        return words | ({"plan": f"Plan with the ICC of {self.entries.text('outcome')}"} if shown.task.for_plan else {})

    async def work(self) -> None:
        table = await self.read()
        entries, outcome = self.entries, self.entries.text("outcome")
        await self.part("understood", "")
        understood = await self.visit.pool.answer(jobs.understand, table, columns_of(entries))
        await self.part("understood", rendered("understood.html", facts=understood.facts))
        for place, call in enumerate(stages(table, entries, self.kept, understood.quick_methods)):
            has_own_icc = call.function in ("compare", "reestimate")
            for_plan = None if has_own_icc else recommended_call(table, entries, self.kept)
            await self.show(Task(call, _NAMES[call.function].format(outcome), for_plan=for_plan), is_fuller=place > 0)
