"""`Plan.reestimate`: the size again, from the clusters that have finished."""

from dataclasses import replace
from typing import Any

import numpy as np

from icc_bayes.core.arguments import one_of, whole_number
from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import format_icc
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data import ClusteredData, DataRequest, prepare_as
from icc_bayes.data.columns.cells import listing
from icc_bayes.distributions.prior import Prior
from icc_bayes.icc.posterior_fitting import robust_posterior_of
from icc_bayes.inference.bayes.options import Priors
from icc_bayes.planning import calculators
from icc_bayes.planning.calculation import Answer, find_power, find_size
from icc_bayes.planning.computing.searches import MOST, rounded_up
from icc_bayes.planning.further.again import request_of
from icc_bayes.planning.outcomes.base import Interim
from icc_bayes.planning.plan import Plan
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.wording.numbers import money
from icc_bayes.planning.wording.second_look import SecondLook

_RESTATED = ("icc", "k", "cac", "sd", "proportions", "rates")


def reestimate(plan: Plan, data: Any, columns: DataRequest, control: object, recruited: Any, prior: Priors) -> Answer:
    trial = plan.trial
    if not trial.design.takes_second_look:
        raise DataError(
            "A second look is for a parallel trial, which can add clusters as it goes. It has no formula for periods, "
            "pairs, a subgroup or unlike cluster sizes. Estimate the correlations, and plan afresh."
        )
    if columns.outcome_type is None and columns.trials is None and columns.status is None:
        columns = replace(columns, outcome_type=trial.outcome.outcome_type)
    interim = prepare_as(columns, data)
    trial.outcome.refuse_interim(interim)
    icc = robust_posterior_of(interim, data, prior).as_prior()
    source = icc.provenance.with_priors("the clusters that had finished")
    request = _request(plan, interim, replace(icc, provenance=replace(icc.provenance, for_protocol=source)))
    answer, floor = find_size(request, calculators.sample_size), _recruited(plan, interim, control, recruited)
    clusters = tuple(map(max, answer.plan.clusters, floor))
    if is_at_floor := clusters != answer.plan.clusters:
        clusters = clusters if trial.design.takes_allocation else (max(clusters),) * 2
        for_power = replace(request, clusters=clusters, allocation=None, criterion="expected", chance=None)
        answer = find_power(for_power, calculators.power)
    look = SecondLook(plan.total_clusters, interim.n_clusters, not interim.arm_labels, is_at_floor)
    found = replace(
        answer.plan,
        second_look=look,
        trial=replace(answer.plan.trial, costs=trial.costs and replace(trial.costs, budget=None)),
    )
    doubts = _notes(plan, found, look)
    return Answer(replace(found, notes=(*doubts, *found.notes)), [*doubts, *answer.doubts])


def _request(plan: Plan, interim: ClusteredData, icc: Prior) -> PlanRequest:
    """For clusters in the same ratio and of the same size. Costs would choose those afresh, so are left out."""
    trial, first = plan.trial, request_of(plan)
    changes: dict[str, Any] = dict.fromkeys(
        (*_RESTATED, "clusters", "prevalence", "budget", "cluster_cost", "person_cost")
    )
    changes |= trial.outcome.as_seen(_seen(interim), _treated_share(plan))
    changes |= {name: prior for name, prior in plan.icc.inputs.items() if name == trial.outcome.effect_name}
    changes |= {"k" if icc.scale == "k" else "icc": icc, "scale": "observed", trial.size.keyword: trial.size.mean}
    changes["allocation"] = plan.ratios[1] / plan.ratios[0] if len(set(plan.ratios)) > 1 else None
    changes["direction"] = first.direction if first.has("margin") else None
    changes["sources"] = {name: text for name, text in plan.names.sources.items() if name not in _RESTATED}
    if "cac" in plan.icc.others and not icc.joint:
        # This ICC already averages over the pairs in different sub-clusters, so a CAC below 1 would lower it twice.
        changes["cac"] = 1
        changes["sources"]["cac"] = "an analysis without sub-clusters, whose ICC is that of whole clusters"
    if icc.adjusted_for:  # it holds the covariates' gain, but they still cost their degrees of freedom
        changes |= {"r2_within": 0, "r2_between": 0, "cluster_covariates": trial.cluster_covariates or None}
    return replace(first, **changes)


def _treated_share(plan: Plan) -> float:
    control, treated = np.multiply(plan.clusters, plan.trial.design.copies)
    return float(treated / (control + treated))


def _seen(data: ClusteredData) -> Interim:
    if data.follow_up:
        return Interim(data.follow_up.event_share, np.nan)
    arm, amounts = data.cluster_arm[data.cluster], data.trials if data.exposure is None else data.exposure
    residuals = data.y - (np.bincount(arm, data.y) / np.bincount(arm))[arm]
    return Interim(data.y.sum() / amounts.sum(), float(np.sqrt(residuals @ residuals / (len(arm) - arm.max() - 1))))


def _recruited(plan: Plan, interim: ClusteredData, control: object, stated: Any) -> tuple[int, ...]:
    """The fewest for (control, each treated arm). A blind total is shared out in the planned ratio."""
    total = interim.n_clusters
    if stated is not None:
        total = whole_number("<recruited>, the clusters in all the arms,", stated, interim.n_clusters, MOST)
    shared = tuple(rounded_up(total * count / plan.total_clusters) for count in plan.clusters)
    if not interim.arm_labels:
        if control is not None:
            raise DataError("`control` names one of the arms, so it needs `arm`. Leave it out for a blind look.")
        return shared
    labels, counts = interim.arm_labels, np.bincount(interim.cluster_arm)
    if len(labels) > (arms := sum(plan.trial.design.copies)):
        raise DataError(
            f"Column {interim.arm_name!r} has {len(labels)} arms ({listing(labels)}), and the plan has {arms}."
        )
    if control is None and len(set(plan.clusters)) > 1:
        raise DataError(f"The plan's arms are unequal, so say which of {listing(labels)} is the `control`.")
    if control is None:
        return (max(*shared, int(counts.max())),) * 2
    index = labels.index(one_of("`control`", str(control), labels))
    return max(shared[0], int(counts[index])), max(shared[1], int(np.delete(counts, index).max()))


def _notes(first: Plan, found: Plan, look: SecondLook) -> list[Note]:
    notes, trial = [], found.trial
    if look.is_blind:
        added = trial.outcome.blinding_variance(_treated_share(found))
        text = (
            f"The arms were ignored. If the planned effect is real, it adds up to about {format_icc(added)} to "
            f"{trial.clustering.blinded_in_words}, so the size is on the safe side. That is left in, as taking it out "
            "loses power."
        )
        notes.append(Note(Code.BLIND_ESTIMATE, text, added=added))
    else:
        text = (
            "The arms were used, so this should be done by someone outside the trial's team, and the protocol should "
            "allow for it. The effect seen so far played no part."
        )
        notes.append(Note(Code.UNBLINDED, text))
    if look.is_at_floor:
        notes.append(Note(Code.NOT_BELOW_RECRUITED, "Fewer clusters would have done, but these are already recruited."))
    budget = first.trial.costs and first.trial.costs.budget
    if budget and (found.cost or 0) > budget:
        notes.append(Note(Code.BUDGET_SHORT, f"The trial would now cost more than its budget of {money(budget)}."))
    return notes
