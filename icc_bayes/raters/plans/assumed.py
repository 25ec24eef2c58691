"""The ICC that a study is planned for: a number, a prior, or a pilot's result."""

from dataclasses import dataclass

import numpy as np

from icc_bayes.core.arguments import probability
from icc_bayes.core.errors import Clash, DataError
from icc_bayes.core.formatting import format_icc, format_interval
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, inherited, split_off_routine
from icc_bayes.distributions.prior import Prior
from icc_bayes.model.quantities import OBSERVED
from icc_bayes.raters.fits import FIXED
from icc_bayes.raters.forms import AGREEMENT, FORMS, ONE_WAY, WITHIN_RATER, Form, Variances
from icc_bayes.raters.plans.request import ReliabilityPlanRequest
from icc_bayes.raters.result import Reliability
from icc_bayes.results.result import Result

_QUANTILES = 4096  # of a prior. As power lies from 0 to 1, their average is then right to 1/4096 if it is monotone


@dataclass(frozen=True, eq=False)
class Assumed:
    """Equally likely values, in rising order of the ICC."""

    icc: np.ndarray
    rater_share: np.ndarray
    form: Form
    has_fixed_raters: bool
    source: str = ""  # empty for a number that was typed
    notes: tuple[Note, ...] = ()

    @property
    def is_certain(self) -> bool:
        return len(self.icc) == 1

    @property
    def in_words(self) -> str:
        middle, (low, high) = format_icc(np.median(self.icc)), np.quantile(self.icc, [0.025, 0.975])
        words = f"{self.icc[0]:.3g}" if self.is_certain else f"{middle} (95% from {format_interval(low, high)})"
        return words + f", from {self.source}" * bool(self.source)


def assumed_icc(request: ReliabilityPlanRequest) -> Assumed:
    given, share = request.icc, request.rater_share
    if isinstance(given, Reliability):
        return _from_pilot(given, request)
    if request.fixed_raters and share is None:
        raise Clash.naming("<fixed_raters> is for agreement, so it needs <rater_share>. Give that, or leave it out.")
    form = ONE_WAY if share is None else AGREEMENT
    if not isinstance(given, Result):
        return Assumed(np.array([probability("icc", given)]), np.array([share or 0]), form, request.fixed_raters)
    if not isinstance(given, Prior) or given.estimand != OBSERVED:
        raise DataError.about("icc", "must be a number, a prior on the observed scale, or a result of reliability.")
    icc = np.clip(given.quantile((np.arange(_QUANTILES) + 0.5) / _QUANTILES), 1e-9, 1 - 1e-9)
    notes = tuple(inherited("The prior", note) for note in given.notes)
    return Assumed(icc, np.full(_QUANTILES, share or 0), form, request.fixed_raters, given.origin_for_protocol, notes)


def _from_pilot(pilot: Reliability, request: ReliabilityPlanRequest) -> Assumed:
    form, single = FORMS[pilot.form], pilot.single
    if form is WITHIN_RATER:
        raise DataError.about("icc", "is within a rater. Give its number, with the repeats as the raters.")
    if form is not AGREEMENT and (request.rater_share is not None or request.fixed_raters):
        raise Clash.naming("The pilot's ICC is not of agreement, so leave out <rater_share> and <fixed_raters>.")
    notes = [inherited("The pilot", note) for note in split_off_routine(pilot.notes)[0]]
    if pilot.draws:
        icc, share = np.clip(pilot.draws["icc"], 1e-9, 1 - 1e-9), np.minimum(pilot.draws["rater_share"], 1 - 1e-9)
    else:
        variances = dict.fromkeys(Variances._fields, 0.0) | dict(pilot.components[["component", "variance"]].to_numpy())
        icc = np.array([probability("The pilot's estimate, in <icc>,", single.estimate)])
        share = np.array([max(Variances(**variances).rater_share, 0)])
        text = "The pilot's estimate was taken as known. Analyse it by the robust method to allow for its uncertainty."
        notes.append(Note(Code.ESTIMATE_AS_KNOWN, text))
    share = share if request.rater_share is None else np.full(len(icc), request.rater_share)
    source = f"a pilot of {pilot.ratings.cells.n_subjects:,} subjects"
    return Assumed(icc, share, form, request.fixed_raters or single.raters == FIXED, source, tuple(notes))
