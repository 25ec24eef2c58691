"""The phrases that a plan's summary, its protocol paragraph and its errors share."""

from icc_bayes.planning.computing.rejection import Rejection
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.numbers import stated_percent


def cluster_counts(trial: Trial) -> str:
    return trial.design.counts_in_words(trial.clusters)


def size_in_words(trial: Trial) -> str:
    size = trial.design.size_in_words(trial.size.in_words)
    return f"{size} on average (coefficient of variation {trial.cv:g})" if trial.cv else size


def unknowns(trial: Trial, icc: PlanningIcc) -> str:
    """What the power is averaged over, or would be."""
    return "correlations" if icc.others else trial.clustering.symbol


def the_unknowns(trial: Trial, icc: PlanningIcc) -> str:
    return "the correlations" if icc.others else trial.clustering.with_article


def power_in_words(icc: PlanningIcc) -> str:
    return "expected power" if icc.uncertain else "power"


def aim_in_words(trial: Trial) -> str:
    """As a verb."""
    return trial.hypothesis.aim_in_words(trial.outcome.in_words)


def analysis_in_words(trial: Trial) -> str:
    rejection = Rejection.of(trial)
    sides = "one" if rejection.sides == 1 else "two"
    test = f"{sides}-sided {trial.design.test_in_words(trial.test)} at the {stated_percent(rejection.alpha)} level"
    return test + (f", on {round(trial.df, 1):,.10g} degrees of freedom" if trial.test == "t" else "")


def covariates_in_words(trial: Trial) -> str:
    if not (trial.r2_within or trial.r2_between or trial.cluster_covariates):
        return ""
    at_cluster_level = f" ({trial.cluster_covariates} at cluster level)" if trial.cluster_covariates else ""
    return (
        f"covariates{at_cluster_level} that explain {stated_percent(trial.r2_within)} of the variance within clusters "
        f"and {stated_percent(trial.r2_between)} of that between them"
    )


def loss_in_words(trial: Trial) -> str:
    losses = {"clusters": trial.cluster_loss, f"the {trial.size.counted_in} in each cluster": trial.attrition}
    words = " and ".join(f"{stated_percent(share)} of {what}" for what, share in losses.items() if share)
    return trial.design.loss_in_words(words, trial.cluster_loss)
