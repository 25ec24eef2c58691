"""``icc-bayes plan``: the power or the size of a trial."""

from typing import Annotated, Any, cast

from icc_bayes.cli.console import (
    Format,
    FormatOption,
    OutOption,
    SeedOption,
    check_outputs,
    deliver,
    named_option,
    option,
)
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
    treated_icc: Annotated[str | None, option("The treated arm's ICC, if it differs.", _ICC, "ICC|FILE")] = None,
    adjusted: Annotated[
        bool, named_option("--adjusted", "Use a saved comparison's ICC adjusted for its covariates.", _ICC)
    ] = False,
    scale: Annotated[
        str, option("The scale of an ICC that is given as a number.", _ICC, "observed|latent")
    ] = "observed",
    prevalence: Annotated[
        float | None,
        option("The prevalence at which to convert a latent ICC. By default, each arm's proportion.", _ICC),
    ] = None,
    k: Annotated[
        str | None,
        option(
            "For rates, in place of the ICC: the coefficient of variation of the clusters' true rates.", _ICC, _VALUE
        ),
    ] = None,
    treated_k: Annotated[str | None, option("The treated arm's k, if it differs.", _ICC, _VALUE)] = None,
    design: Annotated[str, option(f"{', '.join(NAMED)}, a layout such as 011/001, or a file.", _DESIGN)] = "parallel",
    sequences: Annotated[int | None, option("The number of steps in a stepped wedge.", _DESIGN)] = None,
    transition: Annotated[
        int | None,
        option("In a stepped wedge, the periods that a cluster is not observed while it changes over.", _DESIGN),
    ] = None,
    subclusters: Annotated[
        int | None, option("The number of sub-clusters in each cluster. It needs --cac.", _DESIGN)
    ] = None,
    arms: Annotated[
        int | None,
        option("The number of arms, counting the control. Each of the others is tested against it.", _DESIGN),
    ] = None,
    multiplicity: Annotated[
        str | None,
        option(
            "How to allow for testing several arms. By default, Dunnett's test.", _DESIGN, "dunnett|bonferroni|none"
        ),
    ] = None,
    subgroup: Annotated[
        float | None,
        option("The share of people in a subgroup. --difference is then their effect less everyone else's.", _DESIGN),
    ] = None,
    subgroup_icc: Annotated[
        float | None,
        option("The ICC of being in the subgroup: 0 by default, and 1 if it is made of whole clusters.", _DESIGN),
    ] = None,
    cac: Annotated[
        str | None,
        option(
            "The cluster autocorrelation: between a cluster's true means in two periods or sub-clusters.",
            _OTHERS,
            _VALUE,
        ),
    ] = None,
    decay: Annotated[
        str | None,
        option(
            "In place of --cac: the autocorrelation over one period, if it falls with each further one.",
            _OTHERS,
            _VALUE,
        ),
    ] = None,
    iac: Annotated[
        str | None,
        option("In a cohort, the correlation between one person's measurements, given their cluster.", _OTHERS, _VALUE),
    ] = None,
    churn: Annotated[
        str | None,
        option("The share of a cohort that is replaced between periods. It is 0 for a closed cohort.", _OTHERS, _VALUE),
    ] = None,
    matching: Annotated[
        str | None,
        option("In a matched trial, the correlation between the true means of a pair's two clusters.", _OTHERS, _VALUE),
    ] = None,
    clusters: Annotated[
        str | None,
        option("The clusters in each arm or sequence: one number, or a list such as 3,4,5.", _SIZE, "N[,N...]"),
    ] = None,
    treated_clusters: Annotated[
        int | None, option("The treated arm's number of clusters, if it differs.", _SIZE)
    ] = None,
    allocation: Annotated[
        float | None, option("Treated clusters for each control cluster, when solving for the clusters.", _SIZE)
    ] = None,
    cluster_size: Annotated[float | None, option("People per cluster, or per period or sub-cluster.", _SIZE)] = None,
    treated_cluster_size: Annotated[
        str | None, option("The treated arm's cluster size, if it differs; or 'solve'.", _SIZE, "NUMBER|solve")
    ] = None,
    exposure: Annotated[float | None, option("For rates: person-time per cluster.", _SIZE)] = None,
    cv: Annotated[float, option("SD of the cluster sizes over their mean.", _SIZE)] = 0,
    attrition: Annotated[float, option("Share of people lost.", _SIZE)] = 0,
    cluster_loss: Annotated[float, option("Share of whole clusters lost.", _SIZE)] = 0,
    proportions: Annotated[
        tuple[float, float] | None,
        option("A binary outcome's proportions in the control and the treated arm.", _OUTCOME),
    ] = None,
    control_proportion: Annotated[
        str | None,
        option(
            "Give it with --difference or --hazard-ratio, or alone to find the detectable proportion.", _OUTCOME, _INPUT
        ),
    ] = None,
    difference: Annotated[
        str | None,
        option("The difference to detect: in means, or in proportions with --control-proportion.", _OUTCOME, _INPUT),
    ] = None,
    hazard_ratio: Annotated[
        str | None,
        option("The hazard ratio of treated to control. Write 'detectable' to solve for it.", _OUTCOME, _INPUT),
    ] = None,
    sd: Annotated[
        str | None, option("A continuous outcome's total SD, within and between clusters together.", _OUTCOME, _INPUT)
    ] = None,
    treated_sd: Annotated[float | None, option("The treated arm's SD, if it differs.", _OUTCOME)] = None,
    rates: Annotated[
        tuple[float, float] | None, option("The rates of events in the control and the treated arm.", _OUTCOME)
    ] = None,
    control_rate: Annotated[
        float | None, option("The control arm's rate alone, to find the detectable rate.", _OUTCOME)
    ] = None,
    margin: Annotated[
        float | None, option("For non-inferiority: how much worse the treated arm may be.", _OUTCOME)
    ] = None,
    direction: Annotated[
        str | None,
        option(
            "The direction of a difference that is solved for. With --margin, which way is better.",
            _OUTCOME,
            "increase|decrease",
        ),
    ] = None,
    power: Annotated[float, option("The target power.", _GOAL)] = 0.8,
    criterion: Annotated[
        str,
        option(
            "With an uncertain ICC: reach the target on average, at the median ICC, or with a --chance.",
            _GOAL,
            "expected|median|chance",
        ),
    ] = "expected",
    chance: Annotated[
        float | None,
        option("With --criterion chance, the probability of reaching the target. By default it is 0.8.", _GOAL),
    ] = None,
    alpha: Annotated[float, option("The significance level.", _ANALYSIS)] = 0.05,
    sides: Annotated[int, option("A one- or two-sided test.", _ANALYSIS, "1|2")] = 2,
    test: Annotated[
        str, option("The test to plan for. The z test is optimistic with few clusters.", _ANALYSIS, "t|z")
    ] = "t",
    r2_within: Annotated[float, option("Share of variance within clusters that covariates explain.", _ANALYSIS)] = 0,
    r2_between: Annotated[float, option("Share of variance between clusters that covariates explain.", _ANALYSIS)] = 0,
    cluster_covariates: Annotated[
        int | None,
        option(
            "The number of cluster-level covariates. By default it is 1 with --r2-between, and otherwise 0.", _ANALYSIS
        ),
    ] = None,
    weighting: Annotated[
        str | None,
        option(
            "How the analysis will weight unequal clusters: by their people, or as a mixed model does.",
            _ANALYSIS,
            "people|optimal",
        ),
    ] = None,
    df: Annotated[float | None, option("Degrees of freedom, in place of the clusters less 2.", _ANALYSIS)] = None,
    cluster_cost: Annotated[
        float | None,
        option("The cost of a cluster. Any sizes that you leave out are then chosen to cost least.", _COSTS),
    ] = None,
    person_cost: Annotated[
        float | None, option("The cost of measuring a person once, or of a unit of person-time.", _COSTS)
    ] = None,
    treated_cluster_cost: Annotated[
        float | None, option("The treated arm's cost of a cluster, if it differs.", _COSTS)
    ] = None,
    treated_person_cost: Annotated[
        float | None, option("The treated arm's cost of a person, if it differs.", _COSTS)
    ] = None,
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
        tuple[int, int] | None,
        option(
            "Show how much a pilot of this size would narrow the number of clusters needed.", _FURTHER, "CLUSTERS SIZE"
        ),
    ] = None,
    simulate: Annotated[bool, option("Generate the trial and analyse it as planned.", _CHECK)] = False,
    method: Annotated[
        str | None, option("Analyse each simulated trial by this method of `icc-bayes effect`.", _CHECK)
    ] = None,
    replicates: Annotated[
        int | None,
        option("How many trials to simulate with the effect, and again without it. By default 2,000.", _CHECK),
    ] = None,
    workers: Annotated[
        int | None, option("The number of processes. By default there is one for each core.", _CHECK)
    ] = None,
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
        count = 2000 if replicates is None else replicates
        deliver(result.with_simulation(count, method=method, rng=seed, workers=workers), form, out)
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
