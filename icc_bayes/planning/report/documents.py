"""What a plan says in a notebook and in its report."""

from icc_bayes.planning.plan import Plan
from icc_bayes.planning.simulation.result import SimulatedPower
from icc_bayes.render.document import Block, CodeBlock, Document, Plot, Table
from icc_bayes.results.reproduce import call


def plan_document(result: Plan) -> Document:
    facts = Table("Assumptions and figures", ["Item", "Value"], list(map(list, result.facts.items())))
    changes: list[Block] = [
        Plot("power", "The power as one thing changes and the rest stays as planned."),
        Plot("correlations", "The power at each pair of correlations, and those that the plan allows for."),
    ]
    diagram = [Plot("design", "Each sequence's condition in each period.")] * result.trial.design.shows_diagram
    sections: dict[str, list[Block]] = {"The design": [*diagram, facts], "If things change": changes}
    if simulation := result.simulation:
        sections["Checked by simulation"] = [*simulation.about, _simulation_table(simulation)]
    sections |= {"For the protocol": [result.protocol], "To reproduce this": [CodeBlock(plan_call(result))]}
    return Document("The size of a cluster randomised trial", [result.headline], [], [facts], sections)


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
    """A plan's settings hold only the labels of its priors."""
    settings, icc = dict(plan.settings), plan.icc
    function, arms = settings.pop("function"), [arm.value for arm in icc.arms]
    settings[plan.trial.clustering.keyword] = arms if icc.independent else arms[0]
    settings["scale"] = "latent" if icc.arms[0].converted_at else settings["scale"]
    for name, other in icc.others.items():
        settings[name] = None if other.is_joint else other.value
    if "iac" in icc.others and icc.others["iac"].is_joint and "churn" not in icc.others:
        settings["churn"] = 0
    found = plan.simulation
    return call(function, settings) + (f".with_simulation({found.replicates}, rng={found.seed})" if found else "")
