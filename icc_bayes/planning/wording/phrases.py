"""The phrases that a plan's summary, its protocol paragraph and its errors share."""

from icc_bayes.data.columns.cells import counted, listing
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.numbers import by_arm, money, stated_percent

INPUTS = {
    "difference": "difference",
    "hazard_ratio": "hazard ratio",
    "sd": "SD",
    "proportions": "control arm's proportion",
}


def cluster_counts(trial: Trial) -> str:
    return trial.design.counts_in_words(trial.clusters)


def size_in_words(trial: Trial) -> str:
    size = trial.design.size_in_words(trial.size.in_words)
    return f"{size} on average (coefficient of variation {trial.cv:g})" if trial.cv else size


def unknowns(trial: Trial, icc: PlanningIcc) -> str:
    """What the power is averaged over, or would be."""
    return "inputs" if icc.inputs else "correlations" if icc.others else trial.clustering.symbol


def the_unknowns(trial: Trial, icc: PlanningIcc) -> str:
    correlations = "the correlations" if icc.others else trial.clustering.with_article
    if not icc.inputs:
        return correlations
    inputs = [f"the {INPUTS[name]}" for name in icc.inputs]
    return listing([correlations, *inputs] if icc.has_uncertain_correlation else inputs, quoted=False)


def power_in_words(icc: PlanningIcc) -> str:
    return "expected power" if icc.uncertain else "power"


def aim_in_words(trial: Trial) -> str:
    """As a verb."""
    return trial.hypothesis.aim_in_words(trial.design.effect_in_words(trial.outcome.in_words))


def analysis_in_words(trial: Trial, df: float | None) -> str:
    alpha, sides = trial.level_and_sides
    test = f"{'one' if sides == 1 else 'two'}-sided {trial.design.test_in_words(trial.test)}"
    test += f" at the {stated_percent(alpha)} level{trial.design.level_in_words}"
    return test if df is None else f"{test}, on {round(df, 1):,.10g} degrees of freedom"


def covariates_in_words(trial: Trial) -> str:
    count, shares = trial.cluster_covariates, {"within": trial.r2_within, "between": trial.r2_between}
    explained = [
        f"{stated_percent(share)} of the variance {where} clusters" for where, share in shares.items() if share
    ]
    if not explained:
        return counted(count, "cluster-level covariate") if count else ""
    return f"covariates{f' ({count} at cluster level)' if count else ''} that explain {' and '.join(explained)}"


def costs_in_words(trial: Trial) -> str:
    if trial.costs is None:
        return ""
    unit = "a unit of person-time" if trial.size.exposure else trial.design.priced_unit
    parts = {"a cluster": trial.costs.per_cluster, unit: trial.costs.per_person}
    prices = [f"{by_arm(*map(money, pair))} for {what}" for what, pair in parts.items() if any(pair)]
    return f"{money(trial.cost or 0)}, at {', and '.join(prices)}"


def loss_in_words(trial: Trial) -> str:
    losses = {"clusters": trial.cluster_loss, f"the {trial.size.counted_in} in each cluster": trial.attrition}
    words = " and ".join(f"{stated_percent(share)} of {what}" for what, share in losses.items() if share)
    return trial.design.loss_in_words(words, trial.cluster_loss)
