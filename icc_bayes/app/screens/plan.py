"""The Plan screen."""

from icc_bayes.app.forms.entries import Entries, Problem
from icc_bayes.app.forms.plan_call import plan_call, shown_call
from icc_bayes.app.forms.plan_fields import CORRELATIONS, FORM, OUTCOMES
from icc_bayes.app.forms.plan_shown import inputs_to_vary, plan_fields, sources_of
from icc_bayes.app.screens.screen import Choices, Screen, Task
from icc_bayes.app.screens.visit import rendered
from icc_bayes.app.work.summaries import PLAN
from icc_bayes.core.errors import Clash, DataError
from icc_bayes.render.document import Table
from icc_bayes.render.html import table_html

_LIMITS = ("layout", "budget", "clusters")


class PlanScreen(Screen):
    name, title, form = "plan", "Plan", FORM

    def fields(self, entries: Entries) -> set[str]:
        return plan_fields(entries, self.kept)

    def choices(self) -> Choices:
        sources = {f"{name}_source": sources_of(name, self.kept) for name in CORRELATIONS}
        return sources | dict.fromkeys(("varied", "also_varied"), inputs_to_vary(self.entries))

    def problem(self, error: DataError) -> Problem:
        entries, outcome = self.entries, self.entries.choice("outcome")
        if isinstance(error, Clash) and outcome in error.keywords:
            return Problem("outcome", entries.reworded(error, {outcome: f"“{OUTCOMES[outcome].words}”"}))
        # An error that names no keyword is about the layout, or about a trial too small for its goal.
        return entries.problem(error, next((each for each in _LIMITS if each in entries.shown), None))

    async def work(self) -> None:
        plan = plan_call(self.entries, self.kept)
        shown = shown_call(self.entries, plan)
        await self.show(
            Task(shown, {"sensitivity": "Alternatives", "pilot": "A pilot's worth"}.get(shown.function, "Plan"))
        )

    async def kept_changed(self) -> None:
        await super().kept_changed()
        plans = [item for item in self.kept.values() if item.summary.kind == PLAN]
        headings = sorted(dict.fromkeys(name for plan in plans for name in plan.summary.facts), key="Be wary".__eq__)
        rows = [[name, *(plan.summary.facts.get(name, "") for plan in plans)] for name in headings]
        table = Table(
            "Each column is a plan", ["Item", *(plan.name for plan in plans)], [row for row in rows if any(row[1:])]
        )
        await self.part("beside", rendered("beside.html", table=table_html(table), count=len(plans)) if plans else "")

    async def take(self, key: str) -> None:
        """Plan with the correlations of a kept result, for its kind of outcome."""
        item = self.kept[key]
        main, *others = quantities = [name for name in item.summary.quantities if name in CORRELATIONS]
        values = {f"{name}_source": key for name in quantities}
        if persistence := {"cac", "decay"}.intersection(quantities):
            values["persistence"] = persistence.pop()
        outcome = "rates" if main == "k" else item.summary.effect_keyword
        if main in ("icc", "k"):
            is_rate = self.entries.choice("outcome") == "rates"
            values |= {
                "clustering": main,
                "outcome": outcome or ("proportions" if is_rate else self.entries.choice("outcome")),
            }
        await self.send_form(values)
        check = "Check the design and the outcome's numbers, which are still those that you last typed."
        if others or main not in ("icc", "k"):
            check = f"Choose a design with periods or sub-clusters to use all that it holds. {check}"
        await self.visit.send("notice", {"text": f"The plan now uses “{item.name}”. {check}", "screen": self.name})
