"""What a plan says in a notebook and in its report."""

from dataclasses import replace

from icc_bayes.core.formatting import capitalised
from icc_bayes.planning.further.again import keywords_of
from icc_bayes.planning.further.alternatives import NEARLY_AS_CHEAP, NEARLY_AS_POWERFUL
from icc_bayes.planning.further.icc_and_effect import icc_and_effect_table
from icc_bayes.planning.plan import Plan
from icc_bayes.planning.simulation.result import SimulatedPower
from icc_bayes.planning.wording.numbers import money, percent, stated_percent
from icc_bayes.render.document import Block, CodeBlock, Document, Plot, Table
from icc_bayes.results.reproduce import call


def plan_document(result: Plan) -> Document:
    facts = result.readable_table
    changes: list[Block] = [
        icc_and_effect_table(result),
        Plot("power", "The power as one thing changes and the rest stays as planned."),
        Plot("correlations", "The power at each pair of correlations, and those that the plan allows for."),
    ]
    diagram = [Plot("design", "Each sequence's condition in each period.")] * result.trial.design.shows_diagram
    sections: dict[str, list[Block]] = {"For the protocol": [result.protocol], "The design": [*diagram, facts]}
    if result.has_alternatives:
        plot = Plot("cost", "The best design at each cluster size. Those that are nearly as good are filled.")
        sections["Designs that are nearly as good"] = [_alternatives_table(result), plot]
    if result.icc.inputs and len(result.uncertainty) > 1:
        sections["Where the uncertainty comes from"] = [_uncertainty_table(result)]
    sections["If things change"] = changes
    if simulation := result.simulation:
        sections["Checked by simulation"] = [*simulation.about, _simulation_table(simulation)]
    sections["To reproduce this"] = [CodeBlock(plan_call(result))]
    return replace(result.brief_document(), sections=sections)


def _alternatives_table(plan: Plan) -> Table:
    table = plan.alternatives.query("nearly_as_good").drop(columns="nearly_as_good")
    within = (
        f"power within {100 * NEARLY_AS_POWERFUL:g} points"
        if plan.settings["budget"]
        else f"a cost within {stated_percent(NEARLY_AS_CHEAP)}"
    )
    rows = [[*(f"{each:,.10g}" for each in sizes), money(cost), percent(power)] for *sizes, cost, power in table.values]
    header = [plan.trial.design.count_labels.get(name) or capitalised(name.replace("_", " ")) for name in table.columns]
    return Table(f"Designs with {within} of this one's", header, rows)


def _uncertainty_table(plan: Plan) -> Table:
    rows = [
        [capitalised(row.input), f"{percent(row.lowest_power)} to {percent(row.highest_power)}", f"{row.share:.0%}"]
        for row in plan.uncertainty.itertuples()
    ]
    header = ["Input", "Power over its 95% interval", "Share of the uncertainty"]
    return Table("Each input alone, with the others at their medians", header, rows)


def simulated_power_document(result: SimulatedPower) -> Document:
    table = _simulation_table(result)
    return Document("A plan, simulated", [result.headline], result.about, [table], {"Results": [table]})


def _simulation_table(result: SimulatedPower) -> Table:
    rows = [
        [name, *(f"{share:.1%}" for share in row)]
        for name, row in zip(
            ("Power", "Type I error"), result.table[["planned", "simulated", "mcse"]].values, strict=True
        )
    ]
    return Table(f"{result.replicates:,} trials of each kind", ["", "Planned", "Simulated", "Monte Carlo error"], rows)


def plan_call(plan: Plan) -> str:
    simulated = ""
    if found := plan.simulation:
        method = f", method={found.settings['method']!r}" if "method" in found.settings else ""
        simulated = f".with_simulation({found.replicates}{method}, rng={found.seed})"
    return call(plan.settings["function"], keywords_of(plan)) + simulated
