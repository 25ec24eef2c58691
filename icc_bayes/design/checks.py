"""Checking what `power` and `sample_size` were given."""

from collections.abc import Mapping
from typing import Any

from icc_bayes.arguments import finite_number, one_of, probability, whole_number
from icc_bayes.data.cells import listing
from icc_bayes.design.assurance import CRITERIA, Goal
from icc_bayes.design.combinations import refuse_clashes
from icc_bayes.design.layouts import ClusterCounts, Design, Layout
from icc_bayes.design.outcome_input import outcome_fields, stated_effect, within_reach
from icc_bayes.design.pairs import is_several, two
from icc_bayes.design.solving import MOST
from icc_bayes.design.trial import Trial
from icc_bayes.design.wording import cluster_counts
from icc_bayes.errors import DataError
from icc_bayes.note_codes import Code
from icc_bayes.notes import Note
from icc_bayes.priors.checks import fraction

_LARGEST_CV = 50  # that of one cluster with nearly everyone and 2,500 with next to no one; more is a percentage


def read_trial(given: Mapping[str, Any], as_read: Design) -> Trial:
    """The trial that these keywords describe, with a stand-in for whatever is still to be solved for."""
    design, layout = as_read.name, as_read.layout
    refuse_clashes(given, layout)
    r2_between = fraction("r2_between", given["r2_between"])
    covariates = int(r2_between > 0) if given["cluster_covariates"] is None else given["cluster_covariates"]
    usual_weighting = "people" if design == "parallel" else "optimal"
    weighting = usual_weighting if given["weighting"] is None else given["weighting"]
    trial = Trial(
        clusters=_clusters(MOST if given["clusters"] is None else given["clusters"], design, layout),
        cluster_size=_size(given["cluster_size"], given["exposure"]),
        **outcome_fields(given),
        cv=_cv(given["cv"]),
        alpha=_alpha(given["alpha"]),
        sides=whole_number("sides", given["sides"], 1, 2),
        test=one_of("test", given["test"], ("t", "z")),
        r2_within=fraction("r2_within", given["r2_within"]),
        r2_between=r2_between,
        cluster_covariates=whole_number("cluster_covariates", covariates, 0, 1000),
        attrition=fraction("attrition", given["attrition"]),
        cluster_loss=fraction("cluster_loss", given["cluster_loss"]),
        design=design,
        layout=layout,
        others=("matching",) * (given["matching"] is not None),
        subclusters=1 if given["subclusters"] is None else whole_number("subclusters", given["subclusters"], 1, MOST),
        weighting=one_of("weighting", weighting, ("people", "optimal")),
        stated_df=None if given["df"] is None else _df(given["df"]),
    )
    _refuse_too_little(trial)
    if stated_effect(given) is not None and trial.distance <= 1e-12 * (trial.margin or 0):
        raise DataError(
            f"The difference of {trial.effect:.4g} is at or beyond the margin of {trial.margin:g} when "
            f"{'an increase' if trial.sign > 0 else 'a decrease'} is better, so no trial can show non-inferiority. "
            "Check direction, and that the difference is treated less control."
        )
    return trial


def clusters_to_use(given: Any, counts: ClusterCounts | None, can_solve: bool) -> tuple[Any, list[Note]]:
    """From ``clusters`` as given, and the design's own column. ``can_solve`` is whether all else is known."""
    if counts is None:
        return given, []
    column = f"column {counts.heading!r} ({listing(counts.values, 8, quoted=False)})"
    if given is None and can_solve:
        return None, [Note(Code.COUNTS_UNUSED, f"The clusters were solved for, so the design's {column} was not used.")]
    if not counts.is_certain:
        if given is None:
            raise DataError(
                f"The design's {column} may count each sequence's clusters, or something else. If it does, head it "
                "'n_clusters'; if not, give clusters."
            )
        return given, []
    if given is not None:
        stated = list(given) if is_several(given) else [given] * len(counts.values)
        if [whole_number("clusters", each, 1, MOST) for each in stated] != list(counts.values):
            raise DataError(
                f"clusters is {listing(stated if is_several(given) else [given], 8, quoted=False)}, which differs from "
                f"the design's {column}. Leave clusters out, or remove that column."
            )
    return counts.values, [
        Note(Code.COUNTS_FROM_LAYOUT, f"Each sequence's clusters were read from the design's {column}.")
    ]


def _refuse_too_little(trial: Trial) -> None:
    if trial.is_matched and len(set(trial.clusters)) > 1:
        raise DataError(
            "With matching, the arms have as many clusters as there are pairs. Give clusters as one number."
        )
    if not trial.has_enough_clusters:
        raise DataError(
            f"{cluster_counts(trial)} are too few to compare the arms after cluster_loss of "
            f"{trial.cluster_loss:g} and {trial.cluster_covariates} cluster_covariates. Add clusters."
        )
    if trial.analysed_size < 1 - 1e-9 and not trial.rates:
        raise DataError(
            f"attrition of {trial.attrition:g} leaves less than one person in a cluster of {trial.cluster_size:g}. "
            "Raise cluster_size, or state the loss as cluster_loss."
        )


def checked_goal(name: str, power: object, alpha: float, criterion: str = "expected", chance: float = 0.8) -> Goal:
    goal = Goal(probability(name, power), one_of("criterion", criterion, CRITERIA), probability("chance", chance))
    if not alpha < goal.power <= 0.99999:
        raise DataError(f"{name} must be above alpha ({alpha:g}) and at most 0.99999; got {goal.power!r}. Try 0.8.")
    if not 0.001 <= goal.chance <= 0.999:
        raise DataError(f"chance must be from 0.001 to 0.999, as no prior is known further out; got {goal.chance:g}.")
    return goal


def _clusters(value: Any, design: str, layout: Layout) -> tuple[int, ...]:
    if design in ("parallel", "baseline"):
        return tuple(whole_number("clusters", count, 2, MOST) for count in two("clusters", value))
    counts = list(value) if is_several(value) else [value] * len(layout)
    if len(counts) != len(layout):
        raise DataError(
            f"clusters has {len(counts):,} values, and the design has {len(layout):,} sequences. Give one number for "
            "each sequence, or one for them all."
        )
    return tuple(whole_number("clusters (in a sequence)", count, 1, MOST) for count in counts)


def _size(cluster_size: object, exposure: object) -> float:
    if is_several(exposure):
        raise DataError("exposure must be one number, a cluster's mean. If it varies, give its cv as well.")
    if exposure is not None:
        return within_reach("exposure", exposure)
    return MOST if cluster_size is None else _cluster_size(cluster_size)


def _df(value: object) -> float:
    if (df := finite_number("df", value)) < 1:
        raise DataError(f"df, the degrees of freedom of the t test, must be 1 or more; got {df:g}.")
    return df


def _cluster_size(value: object) -> float:
    if is_several(value):
        raise DataError("cluster_size must be one number, the mean. For sizes that vary, give their cv as well.")
    size = finite_number("cluster_size", value)
    if not 1 <= size <= MOST:
        raise DataError(f"cluster_size must be from 1 to {MOST:,} people; got {size:g}.")
    return int(size) if size.is_integer() else size


def _cv(value: object) -> float:
    cv = finite_number("cv", value)
    if not 0 <= cv <= _LARGEST_CV:
        hint = f" For {cv:g}%, write {cv / 100:g}." if cv > 0 else ""
        raise DataError(
            f"cv is the SD of the cluster sizes over their mean, from 0 to {_LARGEST_CV} (often near 0.6); "
            f"got {cv:g}.{hint}"
        )
    return cv


def _alpha(value: object) -> float:
    alpha = probability("alpha", value)
    if not 1e-10 <= alpha < 0.5:
        raise DataError(f"alpha is the significance level, such as 0.05, from 1e-10 to below 0.5; got {alpha:g}.")
    return alpha
