"""`icc_table`: the ICC of every outcome of a trial."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from icc_bayes.core.arguments import Rng, probability, seed_from
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, has_code, labelled
from icc_bayes.core.progress import Progress, tracking
from icc_bayes.data import ClusteredData, DataRequest, as_frame, prepare_as
from icc_bayes.data.clustered import OVERALL
from icc_bayes.data.columns.attributes import origin
from icc_bayes.data.request import PeriodOrder
from icc_bayes.data.times.given import checked_order
from icc_bayes.icc.comparing import compare_prepared
from icc_bayes.icc.outcome_lists import checked_outcomes, gathered, keywords_of, saved_keywords
from icc_bayes.icc.posterior_fitting import BY_ARM_NEEDS_ARM
from icc_bayes.icc.results.comparison import Comparison
from icc_bayes.icc.results.estimate import Estimate
from icc_bayes.icc.results.outcome_table import IccTable
from icc_bayes.icc.running.rows import IntervalSettings, terms_for
from icc_bayes.inference.bayes.options import BayesOptions, Priors
from icc_bayes.inference.identifiability import checked_sample
from icc_bayes.inference.methods import ROBUST
from icc_bayes.inference.methods.choosing import method_named, moment_method, variant_of
from icc_bayes.inference.methods.method import Method
from icc_bayes.model.quantities import LATENT
from icc_bayes.model.structures import EXCHANGEABLE

_RESAMPLES = 2000


def icc_table(
    data: Any,
    *,
    outcomes: Sequence[str],
    cluster: str | Sequence[str],
    trials: str | Mapping[str, str] | None = None,
    exposure: str | Mapping[str, str] | None = None,
    arm: str | None = None,
    covariates: Sequence[str] = (),
    categorical: Sequence[str] = (),
    event: object = None,
    nested: bool = False,
    outcome_type: str | Mapping[str, str] | None = None,
    subcluster: str | None = None,
    period: str | None = None,
    person: str | None = None,
    structure: str | None = None,
    period_order: PeriodOrder = None,
    frequency: str | None = None,
    status: str | Mapping[str, str] | None = None,
    strata: str | Sequence[str] | None = None,
    by_arm: bool = False,
    level: float = 0.95,
    prior: Priors = None,
    method: str = "robust",
    rng: Rng = None,
    progress: Progress = None,
) -> IccTable:
    """A row for each outcome, with the ICC that `compare` would recommend and the ANOVA estimate beside it.

    Each outcome uses the rows that it has. One that cannot be analysed keeps its row, whose note says why; if none
    can, that is an error. Keywords not listed here are those of `compare`.

    Parameters
    ----------
    outcomes : list of str
        They may differ in type.
    trials, exposure, status, event, outcome_type
        One for all the outcomes, or a dict with those of some.
    covariates : list of str
        Each row is then followed by one that is adjusted for them.
    by_arm : bool
        Add a row for each arm.
    method : str
        Any of `estimate`'s, in place of the robust one, with its usual interval.

    Examples
    --------
    >>> from icc_bayes import load_example
    >>> result = icc_table(load_example("screening-trial"), outcomes=["screened", "age"], cluster="church", arm="arm")
    >>> result.table["type"].tolist(), round(float(result.table["estimate"][0]), 2)
    (['binary', 'continuous'], 0.19)
    """
    keywords: dict[str, Any] = {
        "cluster": cluster,
        "trials": trials,
        "exposure": exposure,
        "arm": arm,
        "covariates": covariates,
        "categorical": categorical,
        "event": event,
        "nested": nested,
        "outcome_type": outcome_type,
        "subcluster": subcluster,
        "period": period,
        "person": person,
        "structure": structure,
        "period_order": checked_order(period_order),
        "frequency": frequency,
        "status": status,
        "strata": strata,
    }
    names, frame = checked_outcomes(outcomes, keywords), as_frame(data)
    level, bayes = probability("`level`", level), BayesOptions.checked(prior)
    if by_arm and arm is None:
        raise DataError(BY_ARM_NEEDS_ARM)
    chosen, seed = method_named(method), seed_from(rng)
    rows: list[dict[str, Any]] = []
    notes: dict[str, Sequence[Note]] = {}
    adjusted_for: list[str] = []
    with tracking(progress, len(names)) as tracker:
        for name in names:
            tracker.start(f"Outcome {name}")
            try:
                checked = prepare_as(DataRequest(outcome=name, **keywords_of(name, keywords)), frame, names)
                results = _compared(checked, chosen, level, seed, bayes)
            except DataError as error:
                found = [{"outcome": name, "group": OVERALL, "note": str(error)}]
                notes[name] = [Note(Code.OUTCOME_REFUSED, str(error))]
            else:
                pairs = [pair for result in results for pair in _rows(name, checked, result, chosen, by_arm)]
                pairs.sort(key=lambda pair: results[0].data.groups.index(pair[0]["group"]))
                found, notes[name] = [row for row, _ in pairs], [note for _, its in pairs for note in its]
                adjusted_for += results[-1].data.covariates
            rows += found
    if not any("estimate" in row for row in rows):
        raise DataError(" ".join(["No outcome could be analysed.", *gathered(notes)[:3]]))
    settings = {"outcomes": names} | saved_keywords(keywords)
    settings |= {"by_arm": bool(by_arm), "level": level, "prior": bayes.prior_settings.get("prior")}
    settings |= {} if chosen is ROBUST else {"method": chosen.name, "rng": seed}
    return IccTable(tuple(rows), tuple(dict.fromkeys(adjusted_for)), origin(data), tuple(gathered(notes)), settings)


def _compared(data: ClusteredData, method: Method, level: float, seed: int, bayes: BayesOptions) -> list[Comparison]:
    """Between them they have the method's rows without the covariates, and then with them if it adjusts."""
    if method is not ROBUST and data.has_cells:  # it may not fit the structure that would win
        data = data.with_structure(data.structure.name)
    settings = IntervalSettings(level, _RESAMPLES if variant_of(method, data).intervals[0] == "bca" else 0, seed)
    versions = [data]
    if data.covariates and not method.gives_posterior:  # a posterior is fitted both ways by itself
        versions = [data.without_covariates(), *[data] * method.adjusts]
    return [compare_prepared(each, None, [method.name], settings, bayes, False) for each in versions]


def _rows(
    name: str, checked: ClusteredData, result: Comparison, method: Method, by_arm: bool
) -> Iterator[tuple[dict[str, Any], list[Note]]]:
    """Each with its notes, as they read below the table."""
    data, variant = result.data, variant_of(method, result.data)
    own = [row for row in result.main_rows if (row.method, row.interval) == (method.name, variant.intervals[0])]
    estimand = data.family.recommended if data.family.recommended in {row.estimand for row in own} else own[0].estimand
    described = data.table.set_index("group")
    # The comparison's other notes are about methods and intervals that the table does not show.
    of_all = [note for note in result.notes if has_code(note, Code.UNADJUSTED_INFLATED, Code.ARMS_DIFFER)]
    for row in own:
        if row.estimand != estimand or (row.group != OVERALL and not by_arm):
            continue
        about, has_covariates = described.loc[row.group], bool(data.covariates_among(row.adjusted_for))
        notes = list(dict.fromkeys([*row.notes, *(of_all if row.group == OVERALL else ())]))
        fields = {"outcome": name, "type": "survival" if data.follow_up else data.outcome_type, "group": row.group}
        fields |= {"adjusted_for": ", ".join(row.adjusted_for), "quantity": row.quantity, "scale": row.scale}
        numbers = {"n": row.n, "n_clusters": row.n_clusters, "cluster_size": about["mean_size"]}
        numbers |= {"mean": about[data.measure], "estimate": row.estimate, "level": row.level}
        numbers |= {"low": row.low, "high": row.high, "design_effect": _design_effect(result, row, has_covariates)}
        numbers |= {"anova": _moment_estimate(checked, row, has_covariates)}
        people = checked.members(row.group)[checked.cluster]
        has_events = not (checked.family.has_units or checked.categories)
        numbers |= {"events": float(checked.y[people].sum()) if has_events else np.nan, "sd": checked.sd(people)}
        where = "" if row.group == OVERALL else f"Arm {row.group}"
        below = [note if note in checked.notes else labelled(where, note) for note in notes]
        yield fields | numbers | {"note": " ".join(notes), "notes": tuple(notes), "provenance": row.provenance}, below


def _design_effect(result: Comparison, row: Estimate, has_covariates: bool) -> float:
    data = result.data
    if row.group == OVERALL and not has_covariates and result.design_effect:
        return result.design_effect[0]
    if data.levels or not row.estimand.is_icc or row.estimand == LATENT:
        return np.nan
    sizes = data.sizes[data.members(row.group)]
    return float(EXCHANGEABLE.design_effect(row.estimate, np.average(sizes, weights=sizes)))


def _moment_estimate(data: ClusteredData, row: Estimate, has_covariates: bool) -> float:
    """ANOVA, ANCOVA or Hayes and Bennett's k, for the same group and covariates as the row."""
    method = moment_method(row.estimand, adjusts=has_covariates or data.has_cells)
    if not method.variant_for(data) or (has_covariates and not method.adjusts):
        return np.nan
    if row.group != OVERALL:
        data = data.only_arm(data.arm_labels.index(row.group))
    terms = terms_for(method, data, has_covariates)
    try:
        estimator = variant_of(method, data).bind(checked_sample(data, terms), row.estimand)
    except DataError:
        return np.nan  # the row fails alike, and says why
    value = float(estimator.full.icc[0])
    return float(np.clip(value, -1, 1)) if row.estimand.is_correlation else value
