"""``icc-bayes plan``: the power or the size of a trial."""

from typing import Annotated, Any, cast

import typer

from icc_bayes.cli.console import Format, FormatOption, OutOption, SeedOption, check_outputs, deliver, option
from icc_bayes.cli.plan_values import alternatives, named_texts, value_reader
from icc_bayes.core.arguments import Scale
from icc_bayes.core.errors import DataError
from icc_bayes.planning import calculators
from icc_bayes.planning.calculation import find_power, find_size
from icc_bayes.planning.designs.registry import NAMED
from icc_bayes.planning.inputs.design import read_design
from icc_bayes.planning.inputs.left_out import left_out
from icc_bayes.planning.outcomes.hazards import TO_SOLVE
from icc_bayes.planning.request import PlanRequest

_ICC, _SIZE, _OUTCOME, _GOAL, _ANALYSIS = "The ICC", "The size", "The outcome", "The goal", "The analysis"
_DESIGN, _OTHERS, _CHECK = "The design", "The other correlations", "Checking by simulation"
_COSTS, _WORDS, _FURTHER = "Costs", "The paragraph's words", "In place of the plan itself"
_VALUE, _INPUT = "NUMBER|FILE", "NUMBER|PRIOR"


def plan(
    icc: Annotated[
        str | None, option("A number, or a saved prior, posterior, comparison or estimate.", _ICC, "ICC|FILE")
    ] = None,
    treated_icc: Annotated[str | None, option("The treated arm's, if it differs.", _ICC, "ICC|FILE")] = None,
    adjusted: Annotated[
        bool, typer.Option("--adjusted", help="Take a saved comparison's adjusted value.", rich_help_panel=_ICC)
    ] = False,
    scale: Annotated[str, option("Of an ICC given as a number.", _ICC, "observed|latent")] = "observed",
    prevalence: Annotated[float | None, option("At which to convert a latent ICC; else the proportions.", _ICC)] = None,
    k: Annotated[str | None, option("For rates, in place of the ICC.", _ICC, _VALUE)] = None,
    treated_k: Annotated[str | None, option("The treated arm's, if it differs.", _ICC, _VALUE)] = None,
    design: Annotated[str, option(f"{', '.join(NAMED)}, a layout such as 011/001, or a file.", _DESIGN)] = "parallel",
    sequences: Annotated[int | None, option("Of a stepped wedge.", _DESIGN)] = None,
    transition: Annotated[
        int | None, option("Periods unobserved as a stepped wedge's cluster crosses.", _DESIGN)
    ] = None,
    subclusters: Annotated[int | None, option("Per cluster, with --cac.", _DESIGN)] = None,
    arms: Annotated[
        int | None, option("With the control, against which each of the others is tested.", _DESIGN)
    ] = None,
    multiplicity: Annotated[
        str | None, option("With --arms; dunnett if not given.", _DESIGN, "dunnett|bonferroni|none")
    ] = None,
    subgroup: Annotated[float | None, option("Its share; --difference is then between two effects.", _DESIGN)] = None,
    subgroup_icc: Annotated[
        float | None, option("Of membership: 0 if not given, 1 for whole clusters.", _DESIGN)
    ] = None,
    cac: Annotated[str | None, option("Of a cluster's periods, or its sub-clusters.", _OTHERS, _VALUE)] = None,
    decay: Annotated[str | None, option("In place of --cac: it compounds with each period.", _OTHERS, _VALUE)] = None,
    iac: Annotated[str | None, option("In a cohort, of one person's periods.", _OTHERS, _VALUE)] = None,
    churn: Annotated[str | None, option("Share of a cohort replaced; 0 if it is closed.", _OTHERS, _VALUE)] = None,
    matching: Annotated[str | None, option("In a matched trial, of a pair's true means.", _OTHERS, _VALUE)] = None,
    clusters: Annotated[str | None, option("Per arm or sequence; or for each, as 3,4,5.", _SIZE, "N[,N...]")] = None,
    treated_clusters: Annotated[int | None, option("The treated arm's, if they differ.", _SIZE)] = None,
    allocation: Annotated[float | None, option("Treated per control cluster, when solving for them.", _SIZE)] = None,
    cluster_size: Annotated[float | None, option("People per cluster, or per period or sub-cluster.", _SIZE)] = None,
    treated_cluster_size: Annotated[
        str | None, option("The treated arm's, if it differs; or 'solve'.", _SIZE, "NUMBER|solve")
    ] = None,
    exposure: Annotated[float | None, option("For rates: person-time per cluster.", _SIZE)] = None,
    cv: Annotated[float, option("SD of the cluster sizes over their mean.", _SIZE)] = 0,
    attrition: Annotated[float, option("Share of people lost.", _SIZE)] = 0,
    cluster_loss: Annotated[float, option("Share of whole clusters lost.", _SIZE)] = 0,
    proportions: Annotated[tuple[float, float] | None, option("Binary: control, then treated.", _OUTCOME)] = None,
    control_proportion: Annotated[
        str | None,
        option("Alone, to solve for the treated one; or with --difference or --hazard-ratio.", _OUTCOME, _INPUT),
    ] = None,
    difference: Annotated[str | None, option("In means, or from --control-proportion.", _OUTCOME, _INPUT)] = None,
    hazard_ratio: Annotated[
        str | None, option("Treated over control; 'detectable' solves for it.", _OUTCOME, _INPUT)
    ] = None,
    sd: Annotated[str | None, option("Continuous: the total SD.", _OUTCOME, _INPUT)] = None,
    treated_sd: Annotated[float | None, option("The treated arm's, if it differs.", _OUTCOME)] = None,
    rates: Annotated[tuple[float, float] | None, option("A count: control, then treated.", _OUTCOME)] = None,
    control_rate: Annotated[float | None, option("A count: to solve for the treated one.", _OUTCOME)] = None,
    margin: Annotated[float | None, option("Non-inferiority: how much worse treated may be.", _OUTCOME)] = None,
    direction: Annotated[
        str | None, option("Of a difference solved for; with --margin, the better way.", _OUTCOME, "increase|decrease")
    ] = None,
    power: Annotated[float, option("The target power.", _GOAL)] = 0.8,
    criterion: Annotated[
        str, option("Reach it on average, at the median ICC, or with a chance.", _GOAL, "expected|median|chance")
    ] = "expected",
    chance: Annotated[float | None, option("For --criterion chance; 0.8 if not given.", _GOAL)] = None,
    alpha: Annotated[float, option("The significance level.", _ANALYSIS)] = 0.05,
    sides: Annotated[int, option("A one- or two-sided test.", _ANALYSIS, "1|2")] = 2,
    test: Annotated[str, option("z is optimistic with few clusters.", _ANALYSIS, "t|z")] = "t",
    r2_within: Annotated[float, option("Share of variance within clusters that covariates explain.", _ANALYSIS)] = 0,
    r2_between: Annotated[float, option("The same, between clusters.", _ANALYSIS)] = 0,
    cluster_covariates: Annotated[int | None, option("How many; 1 with --r2-between, else 0.", _ANALYSIS)] = None,
    weighting: Annotated[str | None, option("Of unequal clusters.", _ANALYSIS, "people|optimal")] = None,
    df: Annotated[float | None, option("Degrees of freedom, in place of the clusters less 2.", _ANALYSIS)] = None,
    cluster_cost: Annotated[
        float | None, option("Of a cluster. Sizes that are left out are then the cheapest.", _COSTS)
    ] = None,
    person_cost: Annotated[
        float | None, option("Of measuring a person once, or of a unit of person-time.", _COSTS)
    ] = None,
    treated_cluster_cost: Annotated[float | None, option("The treated arm's, if it differs.", _COSTS)] = None,
    treated_person_cost: Annotated[float | None, option("The treated arm's, if it differs.", _COSTS)] = None,
    budget: Annotated[float | None, option("Find the most powerful design that costs no more.", _COSTS)] = None,
    name: Annotated[
        list[str] | None, option("A word for outcome, clusters, people or period. Repeatable.", _WORDS, "WHAT=WORDS")
    ] = None,
    source: Annotated[
        list[str] | None, option("Where a number came from, as icc='the audit'. Repeatable.", _WORDS, "INPUT=WORDS")
    ] = None,
    vary: Annotated[
        list[str] | None, option("A sensitivity table, as icc=0.02,0.05. Repeatable.", _FURTHER, "INPUT=A,B...")
    ] = None,
    pilot: Annotated[
        tuple[int, int] | None, option("How much such a pilot would narrow the size.", _FURTHER, "CLUSTERS SIZE")
    ] = None,
    simulate: Annotated[bool, option("Generate the trial and analyse it as planned.", _CHECK)] = False,
    method: Annotated[str | None, option("Analyse each by this method of `icc-bayes effect`.", _CHECK)] = None,
    replicates: Annotated[int | None, option("Trials with the effect, and as many without; 2,000.", _CHECK)] = None,
    workers: Annotated[int | None, option("Processes; by default one for each core.", _CHECK)] = None,
    seed: SeedOption = None,
    form: FormatOption = Format.table,
    out: OutOption = None,
) -> None:
    """Size a cluster trial, or find its power.

    Leave out the clusters, the cluster size or the difference to solve for it. Give all three for the power.

    A PRIOR is a saved file, or is written as normal:MEAN,SD or log-normal:MEAN,SD (of the log) or beta:A,B.

    Example: icc-bayes plan --icc 0.05 --cluster-size 25 --proportions 0.3 0.45
    """
    for kind, pair, control in (("proportion", proportions, control_proportion), ("rate", rates, control_rate)):
        if pair is not None and control is not None:
            raise DataError(f"Give --{kind}s, or --control-{kind} to solve for the treated one; not both.")
    if not simulate and (method, replicates, workers, seed) != (None, None, None, None):
        raise DataError("--method, --replicates, --workers and --seed are for --simulate. Add that, or leave them out.")
    if sum(map(bool, (simulate, vary, pilot))) > 1:
        raise DataError("Give only one of --simulate, --vary and --pilot at a time.")
    read = value_reader()
    request = PlanRequest(
        icc=_by_arm("icc", read("The ICC", icc), read("The ICC", treated_icc)),
        k=_by_arm("k", read("--k", k), read("--treated-k", treated_k)),
        cac=read("--cac", cac),
        decay=read("--decay", decay),
        iac=read("--iac", iac),
        churn=read("--churn", churn),
        matching=read("--matching", matching),
        design=(as_read := read_design(design, sequences, transition)),
        clusters=_by_arm("clusters", _read_clusters(clusters), treated_clusters),
        sd=_by_arm("sd", read("--sd", sd), treated_sd),
        proportions=proportions or read("--control-proportion", control_proportion),
        rates=rates or control_rate,
        scale=cast(Scale, scale),
        prevalence=prevalence,
        sequences=sequences,
        transition=transition,
        subclusters=subclusters,
        allocation=allocation,
        cluster_size=_sizes(cluster_size, treated_cluster_size),
        exposure=exposure,
        cv=cv,
        attrition=attrition,
        cluster_loss=cluster_loss,
        difference=read("--difference", difference),
        margin=margin,
        direction=direction,
        power=power,
        criterion=criterion,
        chance=chance,
        alpha=alpha,
        sides=sides,
        test=test,
        r2_within=r2_within,
        r2_between=r2_between,
        cluster_covariates=cluster_covariates,
        weighting=weighting,
        df=df,
        arms=arms,
        multiplicity=multiplicity,
        hazard_ratio=hazard_ratio if hazard_ratio == TO_SOLVE else read("--hazard-ratio", hazard_ratio),
        subgroup=subgroup,
        subgroup_icc=subgroup_icc,
        cluster_cost=_by_arm("cluster-cost", cluster_cost, treated_cluster_cost),
        person_cost=_by_arm("person-cost", person_cost, treated_person_cost),
        budget=budget,
        adjusted=adjusted,
        names=named_texts("--name", name),
        sources=named_texts("--source", source),
    )
    check_outputs(out)
    counts = as_read.counts if as_read.counts and as_read.counts.is_certain else None
    if left_out(request).keys() - ({"clusters"} if counts else set()):
        result = find_size(request, calculators.sample_size).plan
    elif criterion != "expected" or (chance, allocation, budget) != (None, None, None) or (direction and not margin):
        raise DataError(
            "--criterion, --chance, --allocation, --budget and, without --margin, --direction apply only when solving. "
            "Leave them out, or leave out the clusters, the cluster size or the difference."
        )
    else:
        result = find_power(request, calculators.power).plan
    if vary:
        deliver(result.sensitivity(**alternatives(vary, read), progress=None), form, out)
    elif pilot:
        deliver(result.pilot(*pilot), form, out)
    elif simulate:
        deliver(
            result.with_simulation(
                2000 if replicates is None else replicates, method=method, rng=seed, workers=workers
            ),
            form,
            out,
        )
    else:
        deliver(result, form, out)


def _sizes(control: float | None, treated: str | None) -> Any:
    if treated is None:
        return control
    try:
        size = None if treated == "solve" else float(treated)
    except ValueError:
        raise DataError(f"--treated-cluster-size must be a number, or 'solve'; got '{treated}'.") from None
    return _by_arm("cluster-size", control, treated)[0], size


def _read_clusters(text: str | None) -> int | list[int] | None:
    try:
        counts = [] if text is None else [int(part) for part in text.split(",")]
    except ValueError:
        raise DataError(
            f"--clusters must be a whole number, or one for each sequence as 3,4,5; got '{text}'."
        ) from None
    return counts if len(counts) > 1 else next(iter(counts), None)


def _by_arm(name: str, control: Any, treated: Any) -> Any:
    if treated is not None and control is None:
        raise DataError(f"--treated-{name} needs --{name} too, for the control arm.")
    return control if treated is None else (control, treated)
