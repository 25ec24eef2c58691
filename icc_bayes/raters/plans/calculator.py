"""`reliability_plan`."""

import math
from collections.abc import Callable
from dataclasses import fields, replace

import numpy as np
import pandas as pd

from icc_bayes.core.arguments import one_of
from icc_bayes.core.errors import Clash, DataError, warn_of
from icc_bayes.core.note_codes import Code, Severity
from icc_bayes.core.notes import Note
from icc_bayes.core.progress import Progress, tracking
from icc_bayes.distributions.prior import Prior
from icc_bayes.raters.forms import AGREEMENT, ONE_WAY
from icc_bayes.raters.plans.agreement import simulated_power
from icc_bayes.raters.plans.assumed import Assumed, assumed_icc
from icc_bayes.raters.plans.f_ratio import FORMULAS, exact_power
from icc_bayes.raters.plans.plan import ReliabilityPlan
from icc_bayes.raters.plans.request import ReliabilityPlanRequest
from icc_bayes.raters.plans.shortcut_check import shortcut_notes
from icc_bayes.raters.result import Reliability

METHODS = ("exact", *FORMULAS)
_FEWEST, _MOST = 5, 100_000  # subjects
_RATERS_TRIED = (3, 4, 5, 6, 8, 10, 15, 20, 30, 50, 100)
_FLAT = 0.05  # a gain in power, from ten times the subjects


def reliability_plan(
    *,
    icc: float | Prior | Reliability,
    raters: int,
    width: float | None = None,
    above: float | None = None,
    power: float = 0.8,
    method: str = "exact",
    rater_share: float | None = None,
    fixed_raters: bool = False,
    level: float = 0.95,
    alpha: float = 0.05,
    progress: Progress = None,
) -> ReliabilityPlan:
    """The subjects that a study of reliability needs, if each is rated once by each rater.

    Parameters
    ----------
    icc : float, Prior or Reliability
        The ICC of one rating. Over a prior or a pilot's result, the power is averaged. A pilot brings its own form, its
        ``rater_share``, and whether its raters are fixed.
    raters : int
        How many raters rate each subject.
    width : float
        The full width that the interval, of this ``level``, must not exceed.
    above : float
        In place of a width: the value that the ICC must be shown to exceed, by a one-sided test at ``alpha``.
    power : float
        The chance of achieving ``width`` or ``above``.
    method : {"exact", "bonett", "walter", "zou"}
        The last three are published formulas for the one-way ICC. Bonett's reaches its width about half the time.
    rater_share : float, optional
        The raters' biases, as a share of the error's variance. It asks for a plan for agreement, analysed by the robust
        posterior. Without it the plan is for the one-way ICC and its F interval.
    fixed_raters : bool
        True if only the study's own raters matter.

    Examples
    --------
    >>> reliability_plan(icc=0.8, raters=2, above=0.6).subjects
    39
    """
    method = one_of("method", method, METHODS)
    request = ReliabilityPlanRequest(icc, raters, width, above, power, method, rater_share, fixed_raters, level, alpha)
    assumed = assumed_icc(request)
    _refuse_out_of_reach(assumed, request)
    is_simulated, powers = assumed.form is AGREEMENT, {}
    with tracking(progress if is_simulated else progress or False, 12) as tracker:

        def power_at(n: int) -> float:
            if n not in powers:
                tracker.start(f"{n:,} subjects")
                powers[n] = (simulated_power if is_simulated else exact_power)(n, assumed, request)
            return powers[n]

        subjects = _by_formula(assumed, request) if method in FORMULAS else _fewest(power_at, assumed, request)
        for multiple in (0.5, 1, 2) if is_simulated else np.arange(1, 21) / 10:
            power_at(max(round(multiple * subjects), _FEWEST))
        notes = [*assumed.notes, *_cautions(subjects, power_at, assumed, request)]
        notes += shortcut_notes(subjects, assumed, request) if is_simulated else []
    given = {each.name: value for each in fields(request) if (value := getattr(request, each.name)) != each.default}
    curve = pd.DataFrame(
        sorted(each for each in powers.items() if each[0] <= 2 * subjects), columns=["subjects", "power"]
    )
    plan = ReliabilityPlan(
        subjects=subjects,
        raters=request.raters,
        power=power_at(subjects),
        form=assumed.form.name,
        fixed_raters=bool(assumed.has_fixed_raters),
        icc=float(np.median(assumed.icc)),
        rater_share=float(np.median(assumed.rater_share)) if is_simulated else None,
        assumption=assumed.in_words,
        is_averaged=not assumed.is_certain,
        goal=request.goal,
        curve=curve,
        notes=tuple(dict.fromkeys(notes)),
        settings=given | {"power": request.power},
    )
    warn_of(note for note in plan.notes if note.severity == Severity.SERIOUS)
    return plan


def _refuse_out_of_reach(assumed: Assumed, request: ReliabilityPlanRequest) -> None:
    if request.above is None or (ceiling := np.mean(assumed.icc > request.above)) > request.power:
        return
    if assumed.is_certain:
        raise DataError.about("above", f"must be below the ICC of {assumed.in_words}; got {request.above:g}.")
    raise DataError.naming(
        "No study will do. The ICC has only a {ceiling:.0%} chance of being over {above:g} at all, and the power "
        "cannot pass that. Lower <above> or <power>.",
        ceiling=ceiling,
        above=request.above,
    )


def _by_formula(assumed: Assumed, request: ReliabilityPlanRequest) -> int:
    formula = FORMULAS[request.method]
    if assumed.form is not ONE_WAY or not assumed.is_certain:
        raise Clash.naming(
            "The <method> {name!r} is for the one-way ICC at one number. Leave it out.", name=request.method
        )
    if not (function := formula.for_width if request.above is None else formula.for_lower_limit):
        goal = "<width>" if request.above is None else "<above>"
        raise Clash.naming(f"The <method> {{name!r}} has no formula for {goal}. Leave it out.", name=request.method)
    return max(math.ceil(function(float(assumed.icc[0]), request) - 1e-9), 2)


def _fewest(power_at: Callable[[int], float], assumed: Assumed, request: ReliabilityPlanRequest) -> int:
    """By bisection of the log. Simulated power cannot tell sizes within 2% apart, so it stops there."""
    low, high = _FEWEST - 1, 40
    while power_at(high) < request.power:
        if high == _MOST:
            raise _no_number(power_at(high), assumed, request)
        low, high = high, min(high * (4 if high < 600 else 13), _MOST)
    while high - low > max(1, 0.02 * low * (assumed.form is AGREEMENT)):
        middle = min(max(round(math.sqrt(low * high)), low + 1), high - 1)
        low, high = (low, middle) if power_at(middle) >= request.power else (middle, high)
    return high


def _no_number(reached: float, assumed: Assumed, request: ReliabilityPlanRequest) -> DataError:
    start = f"No number of subjects will do with {request.raters} <raters>: even {_MOST:,} give only {reached:.0%}."
    if assumed.form is not AGREEMENT or assumed.has_fixed_raters:
        return DataError.naming(f"{start} Ask for less.")
    more = (replace(request, raters=k) for k in _RATERS_TRIED if k > request.raters)
    enough = next((each.raters for each in more if simulated_power(_MOST, assumed, each) >= request.power), None)
    needed = f"It takes about {enough} raters, and more would need fewer subjects" if enough else "Even 100 are too few"
    return DataError.naming(
        f"{start} More subjects say nothing more of how raters differ. {needed}. If only these raters matter, set "
        "<fixed_raters>."
    )


def _cautions(
    n: int, power_at: Callable[[int], float], assumed: Assumed, request: ReliabilityPlanRequest
) -> list[Note]:
    notes, reached = [], power_at(n)
    if assumed.form is not AGREEMENT:
        text = "This plan is for the F interval of normal ratings, which is narrower than the robust one."
        if assumed.form is ONE_WAY:
            text += (
                " It ignores the raters' biases. If the same raters will score every subject, give `rater_share` to "
                "plan for agreement, which can need far more."
            )
        notes.append(Note(Code.PLANNED_FOR_F_INTERVAL, text))
    elif not assumed.has_fixed_raters and power_at(10 * n) < min(reached + _FLAT, 0.95):
        text = (
            f"Ten times the subjects would give only {power_at(10 * n):.0%}, as it is the few raters that limit this "
            "study. So the number of subjects is itself rough. Try one more rater."
        )
        notes.append(Note(Code.MORE_RATERS_HELP, text))
    if reached < request.power - 0.02:
        text = f"The formula's {n:,} subjects have an exact chance of only {reached:.0%}. Leave `method` out for"
        notes.append(Note(Code.FORMULA_OPTIMISTIC, f"{text} {request.power:.0%}.", power=reached))
    return notes
