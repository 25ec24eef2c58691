"""Reading a plan's outcome, its effect and any margin."""

from collections.abc import Mapping
from typing import Any

from icc_bayes.arguments import finite_number, one_of, probability
from icc_bayes.design.pairs import checked_pair, is_several, two
from icc_bayes.errors import DataError
from icc_bayes.priors.checks import positive_number


def stated_effect(given: Mapping[str, Any]) -> Any:
    """The difference, or the treated arm's proportion or rate; None if it is left out."""
    for name in ("proportions", "rates"):
        if given[name] is not None:
            return two(name, given[name])[1] if is_several(given[name]) else None
    return given["difference"]


def checked_direction(direction: object) -> str:
    return one_of("direction", "increase" if direction is None else direction, ("increase", "decrease"))


def outcome_fields(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a `Trial`. An effect that is left out is 0."""
    fields: dict[str, Any] = dict.fromkeys(("proportions", "rates", "difference", "sd", "margin"))
    if given["margin"] is not None:
        fields |= {"margin": _margin(given["margin"]), "direction": checked_direction(given["direction"])}
    kinds = [name for name in ("proportions", "rates") if given[name] is not None]
    if not kinds:
        return fields | _continuous(given["difference"], given["sd"], given["margin"] is not None)
    if len(kinds) > 1 or given["difference"] is not None or given["sd"] is not None:
        if "rates" in kinds:
            raise DataError("Give rates for a count, proportions for a binary outcome, or difference with sd; not two.")
        raise DataError("Give proportions for a binary outcome, or difference with sd for a continuous one; not both.")
    name, check = kinds[0], probability if kinds[0] == "proportions" else within_reach
    control, treated = check(name, two(name, given[name])[0]), stated_effect(given)
    if treated is not None and check(name, treated) == control and given["margin"] is None:
        raise DataError(
            f"{name} are both {control:g}, so there is no difference to detect. Give the control arm's, then "
            "the treated arm's; or for non-inferiority, a margin."
        )
    if margin := fields["margin"]:
        null = control - margin if fields["direction"] == "increase" else control + margin
        if null <= 0 or (name == "proportions" and null >= 1):
            raise DataError(
                f"A margin of {margin:g} puts the treated arm's limit at {null:.4g}, which {name} cannot pass. It is "
                f"a difference from the control arm's {control:g}, not a ratio. Check it, and direction."
            )
    return fields | {name: (control, control if treated is None else float(treated))}


def within_reach(name: str, value: object) -> float:
    number = positive_number(name, value)
    if not 1e-100 < number < 1e100:
        raise DataError(f"{name} of {number:g} is too extreme to compute with. Change the outcome's units.")
    return number


def _continuous(difference: Any, sd: Any, has_margin: bool) -> dict[str, Any]:
    if sd is None:
        raise DataError(
            "Describe the outcome: proportions (control, treated) if it is binary, rates if it is a count, or "
            "difference with sd if it is continuous. For a standardised difference, sd is 1."
        )
    if difference is not None and finite_number("difference", difference) == 0 and not has_margin:
        raise DataError(
            "difference is 0, which no trial can detect. Give the smallest difference that matters, or for "
            "non-inferiority a margin."
        )
    return {"difference": None if difference is None else float(difference), "sd": checked_pair("sd", sd, within_reach)}


def _margin(value: object) -> float:
    if finite_number("margin", value) <= 0:
        raise DataError(
            f"margin is how much worse the treated arm may be, and must be above 0; got {value!r}. If lower values "
            "are better, set direction to 'decrease'."
        )
    return within_reach("margin", value)
