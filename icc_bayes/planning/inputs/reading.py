"""Checking a request, and making a trial and its correlations from it."""

from dataclasses import replace
from typing import NamedTuple

from icc_bayes.core.arguments import finite_number, fraction, one_of, percent_hint, probability, whole_number
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.planning.computing.searches import MOST
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.designs.layouts import StatedDesign
from icc_bayes.planning.designs.registry import design_type
from icc_bayes.planning.goals.hypotheses import read_hypothesis
from icc_bayes.planning.inputs.combinations import refuse_clashes
from icc_bayes.planning.inputs.correlations import read_correlations
from icc_bayes.planning.inputs.costs import read_costs
from icc_bayes.planning.inputs.design import clusters_to_use, read_design
from icc_bayes.planning.inputs.left_out import left_out
from icc_bayes.planning.inputs.uncertain import at_medians
from icc_bayes.planning.outcomes.registry import outcome_type
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.phrases import cluster_counts

_LARGEST_CV = 50  # that of one cluster with nearly everyone and 2,500 with next to no one; more is a percentage


class Assumptions(NamedTuple):
    request: PlanRequest  # with any clusters that the design's table gives, and a median for each of `icc.inputs`
    trial: Trial  # with a stand-in for whatever is still to be solved for
    icc: PlanningIcc
    notes: list[Note]


def read_request(request: PlanRequest, is_solving: bool) -> Assumptions:
    request, inputs = at_medians(request)
    stated = read_design(request.design, request.sequences, request.transition)
    can_solve = is_solving and stated.counts is not None and list(left_out(request)) == ["clusters"]
    clusters, of_clusters = clusters_to_use(request.clusters, stated.counts, can_solve)
    request = replace(request, clusters=clusters)
    refuse_clashes(request, stated)
    trial = _read_trial(request, stated)
    _refuse_too_little(trial)
    if trial.outcome.stated_effect(request) is not None:
        trial.hypothesis.refuse_hopeless(trial.outcome.effect)
    icc, of_correlations = read_correlations(request, trial)
    trial = replace(trial, design=trial.design.with_correlations(icc.others))
    # A prior for a proportion is made as if it were for an ICC, and may well be large.
    of_inputs = [note for prior in inputs.values() for note in prior.notes if note.code != Code.IMPLAUSIBLE_ICC]
    notes = stated.notes + of_clusters + of_correlations + of_inputs
    return Assumptions(request, trial, replace(icc, inputs=inputs), notes)


def _read_trial(request: PlanRequest, stated: StatedDesign) -> Trial:
    design, outcome = design_type(stated.name, request), outcome_type(request)
    r2_between = fraction("r2_between", request.r2_between)
    clusters = MOST if request.clusters is None else request.clusters
    covariates = int(r2_between > 0) if request.cluster_covariates is None else request.cluster_covariates
    weighting = design.usual_weighting if request.weighting is None else request.weighting
    return Trial(
        clusters=design.groups.checked_clusters(clusters, len(stated.layout)),
        size=outcome.size_type.read(request),
        hypothesis=(hypothesis := read_hypothesis(request)),
        outcome=outcome.read(request, hypothesis),
        cv=_cv(request.cv),
        alpha=_alpha(request.alpha),
        sides=whole_number("sides", request.sides, 1, 2),
        test=one_of("test", request.test, ("t", "z")),
        r2_within=fraction("r2_within", request.r2_within),
        r2_between=r2_between,
        cluster_covariates=whole_number("cluster_covariates", covariates, 0, 1000),
        attrition=fraction("attrition", request.attrition),
        cluster_loss=fraction("cluster_loss", request.cluster_loss),
        design=design.read(request, stated.layout),
        weighting=one_of("weighting", weighting, ("people", "optimal")),
        stated_df=None if request.df is None else _df(request.df),
        costs=read_costs(request),
    )


def _refuse_too_little(trial: Trial) -> None:
    trial.design.refuse_clusters(trial.clusters)
    if not trial.has_enough_clusters:
        raise DataError.naming(
            f"{cluster_counts(trial)} are too few to compare the arms after <cluster_loss> of "
            f"{trial.cluster_loss:g} and {trial.cluster_covariates} <cluster_covariates>. Add clusters."
        )
    trial.size.refuse_too_small(trial.attrition)


def _df(value: object) -> float:
    if (df := finite_number("df", value)) < 1:
        raise DataError.naming(f"<df>, the degrees of freedom of the t test, must be 1 or more; got {df:g}.")
    return df


def _cv(value: object) -> float:
    cv = finite_number("cv", value)
    if not 0 <= cv <= _LARGEST_CV:
        hint = percent_hint(cv) if cv > 0 else ""
        raise DataError.naming(
            f"<cv> is the SD of the cluster sizes over their mean, from 0 to {_LARGEST_CV} (often near 0.6); "
            f"got {cv:g}.{hint}"
        )
    return cv


def _alpha(value: object) -> float:
    alpha = probability("alpha", value)
    if not 1e-10 <= alpha < 0.5:
        raise DataError.naming(
            f"<alpha> is the significance level, such as 0.05, from 1e-10 to below 0.5; got {alpha:g}."
        )
    return alpha
