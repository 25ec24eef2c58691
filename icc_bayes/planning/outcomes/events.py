"""What proportions and rates share: each arm has a mean, which sets its variance."""

from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.planning.computing.searches import first_crossing, threshold
from icc_bayes.planning.goals.hypotheses import Hypothesis
from icc_bayes.planning.inputs.values import is_several, two
from icc_bayes.planning.outcomes.base import EffectSearch, Outcome, Undetectable
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.wording.numbers import by_arm, percent

_FEW_EVENTS = 5


class Events(Outcome):
    highest_mean: ClassVar[float]
    events_name: ClassVar[str]

    control: float
    treated: float

    @abstractmethod
    def __init__(self, control: float, treated: float) -> None: ...

    @classmethod
    @abstractmethod
    def checked_mean(cls, value: object) -> float: ...

    @classmethod
    @abstractmethod
    def refuse_other_outcomes(cls, request: PlanRequest) -> None: ...

    @property
    @abstractmethod
    def scarcer_means(self) -> np.ndarray:
        """By condition, of whichever the normal approximation is short of: events, or their absence."""

    @abstractmethod
    def treated_means(self, null: float, sign: int) -> list[float]:
        """Points to scan, from the treated mean under the null hypothesis to the furthest possible."""

    def furthest_in_words(self, mean: float, sign: int) -> str:
        return f"a change to {round(mean)}"

    @classmethod
    def stated_effect(cls, request: PlanRequest) -> Any:
        given = getattr(request, cls.keyword)
        return two(cls.keyword, given)[1] if is_several(given) else None

    @classmethod
    def read(cls, request: PlanRequest, hypothesis: Hypothesis) -> Self:
        cls.refuse_other_outcomes(request)
        control = cls.checked_mean(two(cls.keyword, getattr(request, cls.keyword))[0])
        stated = cls.stated_effect(request)
        treated = control if stated is None else cls.checked_mean(stated)
        if stated is not None and treated == control and not hypothesis.margin:
            raise DataError.naming(
                f"<{cls.keyword}> are both {control:g}, so there is no difference to detect. Give the control arm's, "
                "then the treated arm's; or for non-inferiority, a <margin>."
            )
        null = control + hypothesis.null_effect(treated - control)
        if not 0 < null < cls.highest_mean:
            raise DataError.naming(
                f"A margin of {hypothesis.margin:g} puts the treated arm's limit at {null:.4g}, which {cls.keyword} "
                f"cannot pass. It is a difference from the control arm's {control:g}, not a ratio. Check it, and "
                "<direction>."
            )
        return cls(control, treated)

    @property
    def means(self) -> tuple[float, float]:
        return self.control, self.treated

    @property
    def effect(self) -> float:
        return self.treated - self.control

    def with_effect(self, effect: float) -> Self:
        return self._with_treated(self.control + effect)

    @property
    def small_effect(self) -> float:
        return 0.05 * float(self.scarcer_means.min())

    def detectable(self, search: EffectSearch) -> Self:
        """The treated arm's variance changes with its mean, so the power can rise and then fall again."""

        def power(mean: float) -> float:
            return search.power(self._with_treated(mean))

        points = self._scan(search)
        below, best = first_crossing(power, search.target, points)
        if power(best) < search.target:
            change = f"the most detectable change, to {best:.3g},"
            if best == points[-1]:
                change = self.furthest_in_words(best, search.sign)
            raise Undetectable(self._with_treated(best), f"a {self.mean_name} of {self.control:g}", change)
        return self._with_treated(threshold(lambda mean: power(mean) >= search.target, below, best, search.figures))

    def falling_power_notes(self, search: EffectSearch) -> list[Note]:
        furthest = self._scan(search)[-1]
        if (power := search.power(self._with_treated(furthest))) >= search.target:
            return []
        return [
            Note(
                Code.POWER_FALLS_AGAIN,
                f"Not every larger difference has this power: it falls to {percent(power)} as the treated "
                f"{self.mean_name} nears {round(furthest):,}, because the two conditions' variances are then so "
                "unlike. Check the power at the difference that you expect.",
                power=power,
            )
        ]

    @property
    def in_words(self) -> str:
        words = f"{self.keyword} of {by_arm(f'{self.control:.4g}', f'{self.treated:.4g}')}"
        return f"{words} in both arms" if self.effect == 0 else words

    @property
    def parameters(self) -> dict[str, tuple[float, float]]:
        return {self.mean_name: self.means}

    def few_events_notes(self, sizes: np.ndarray, design_effects: np.ndarray, group: str) -> list[Note]:
        return few_events_notes(self.scarcer_means * sizes / design_effects, group, self.events_name)

    def _with_treated(self, mean: float) -> Self:
        return type(self)(self.control, mean)

    def _scan(self, search: EffectSearch) -> list[float]:
        return self.treated_means(self.control - search.sign * search.margin, search.sign)


def few_events_notes(effective_events: np.ndarray, group: str, name: str) -> list[Note]:
    if not (events := effective_events.min()) < _FEW_EVENTS:
        return []
    return [
        Note(
            Code.FEW_EVENTS,
            f"After allowing for clustering, one {group} expects only {events:.1f} {name}, so the normal approximation "
            "is rough. Check the power by simulation.",
            events=events,
        )
    ]


def approaching(bound: float, start: float) -> np.ndarray:
    """From ``start`` in even steps, and then ever closer to the bound."""
    left = np.concatenate([np.linspace(1, 0.1, 13), np.geomspace(0.05, 1e-3, 6), np.geomspace(1e-4, 1e-9, 6)])
    return bound + (start - bound) * left
