"""What each kind of result says in a notebook and in its report."""

from functools import singledispatch
from typing import Any

from icc_bayes.bayes import Posterior, PriorSensitivity
from icc_bayes.bayes.result import describe_fits
from icc_bayes.comparison import Comparison, CovariateEffects, Estimate, IccTable
from icc_bayes.design import Plan, SimulatedPower
from icc_bayes.priors import Prior
from icc_bayes.report import comparison_report as shared
from icc_bayes.report import reproduce
from icc_bayes.report.document import Block, CodeBlock, Document, Plot, Table
from icc_bayes.report.model_report import model_blocks
from icc_bayes.simulate import Study


@singledispatch
def document_of(result: Any) -> Document:
    raise TypeError(f"A {type(result).__name__} has no report.")


document_of.register(Comparison, shared.comparison_document)


@document_of.register
def _estimate(result: Estimate) -> Document:
    said_above = ["group", "n_clusters", "n", "structure"] if result.structure else []  # or it would not fit the page
    tables = [Table.of("The estimate", result.table.drop(columns=["note", *said_above]))]
    tables += [] if result.regression is None else [Table.of("The regression", result.regression)]
    plots: list[Block] = [shared.DENSITY, shared.EFFECTS, shared.TRACE, shared.REPLICATES]
    plots += model_blocks(result.posterior, result.posterior) if result.method == "bayes" else []
    return _analysis(result, "estimate", [result.headline], tables, plots)


@document_of.register
def _posterior(result: Posterior) -> Document:
    tables = [
        Table.of("The posterior; the estimate is its median", result.table.drop(columns=["note", "mean", "interval"]))
    ]
    tables += [Table.of("Differences between arms", result.differences())] if result.by_arm else []
    plots: list[Block] = [
        shared.DENSITY,
        shared.EFFECTS,
        shared.TRACE,
        shared.PREDICTIVE,
        *model_blocks(result, result),
    ]
    return _analysis(result, "posterior", [describe_fits([result])], tables, plots)


@document_of.register
def _sensitivity(result: PriorSensitivity) -> Document:
    shown = ["prior", "prior_scale", "prior_median", "group", "quantity", "scale", "estimate", "level", "low", "high"]
    shown = [name for name in shown if name in result.table]
    return _analysis(
        result, "prior_sensitivity", [], [Table.of("The posterior under each prior", result.table[shown])], []
    )


@document_of.register
def _covariates(result: CovariateEffects) -> Document:
    tables = [Table(f"Models 1 to 4; ICCs on the {result.scale} scale", *result.summary_table())]
    return _analysis(result, "covariate_effects", [], tables, [shared.MODELS, shared.REPLICATES])


@document_of.register
def _outcomes(result: IccTable) -> Document:
    table = Table("Each outcome's ICC", *result.shown())
    sections: dict[str, list[Block]] = {
        "Results": [table, Plot("forest", "Each outcome's recommended value and interval.")],
        "To reproduce this": [CodeBlock(reproduce.call("icc_table", result.settings, origin=result.origin))],
    }
    return Document("The ICCs of a trial's outcomes", [result.headline], result.about, [table], sections)


@document_of.register
def _prior(result: Prior) -> Document:
    effects = ", and the design effect in clusters of each size" if result.estimand.is_icc else ""
    tables = [Table.of(f"Quantiles{effects}", result.table)]
    tables += [Table.of("How well it fits what was stated", result.feedback)] if result.judgements else []
    answer, plot = result.describe().splitlines()[0], Plot("density", "The prior's density.")
    spread = Plot("spread", "How far apart it implies that the clusters lie, before any sampling error.")
    title = f"A prior for {result.estimand.subject}"
    about = [f"Source: {result.source}", *result.about_cells]
    return Document(title, [answer], about, tables, {"Its shape": [plot, spread]})


@document_of.register
def _plan(result: Plan) -> Document:
    facts = Table("Assumptions and figures", ["Item", "Value"], list(map(list, result.facts.items())))
    changes: list[Block] = [
        Plot("power", "The power as one thing changes and the rest stays as planned."),
        Plot("correlations", "The power at each pair of correlations, and those that the plan allows for."),
    ]
    diagram = [Plot("design", "Each sequence's condition in each period.")] * (result.trial.periods > 1)
    sections: dict[str, list[Block]] = {"The design": [*diagram, facts], "If things change": changes}
    if simulation := result.simulation:
        sections["Checked by simulation"] = [*simulation.about, _simulation_table(simulation)]
    sections |= {"For the protocol": [result.protocol], "To reproduce this": [CodeBlock(reproduce.plan_call(result))]}
    return Document("The size of a cluster randomised trial", [result.headline], [], [facts], sections)


@document_of.register
def _simulated_power(result: SimulatedPower) -> Document:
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


@document_of.register
def _study(result: Study) -> Document:
    tables = [Table.of(title, table) for title, table in result.exhibits.items()]
    sections: dict[str, list[Block]] = {"Results": [Plot("study", "The study at a glance."), *tables]}
    return Document("A simulation study", [result.title], [f"Seed {result.seed}."], tables, sections)


def _analysis(result: Any, function: str, answer: list[str], tables: list[Table], plots: list[Block]) -> Document:
    data, sections = result.data, {"Results": [*tables, *plots]}
    if data is None:  # a row taken out of a comparison
        return Document("An ICC" if result.estimand.is_icc else "An estimate", answer, [], tables, sections)
    sections["The data"] = shared.data_blocks(data)
    sections["To reproduce this"] = [CodeBlock(reproduce.call(function, result.settings, result.seed, data.origin))]
    return Document(shared.title_for(data), answer, data.facts(), tables, sections)
