"""Refusing a scenario that cannot be simulated."""

from typing import TYPE_CHECKING, Any

import numpy as np

from icc_bayes.core import limits
from icc_bayes.core.arguments import finite_number, one_of, probability, whole_number
from icc_bayes.core.errors import DataError
from icc_bayes.simulate.generators.generator import Generators

if TYPE_CHECKING:
    from icc_bayes.simulate.scenario import Scenario

LARGEST_ICC = 0.999
PREVALENCE_IS_FOR_BINARY = "A binary generator needs a `prevalence`; the normal one takes `mean` and `sd` instead."
_OF_OUTCOMES = {"mean": 0, "sd": 1, "skewness": 0, "overdispersion": 0, "exposure_cv": 0} | dict.fromkeys(
    ("prevalence", "effect_shape", "error_shape", "rate", "k", "exposure", "shares")
)


def checked_fields(scenario: "Scenario") -> dict[str, Any]:
    """The fields as tuples, with one entry for each arm where arms may differ."""
    one_of("`covariate_values`", scenario.covariate_values, ("normal", "alternating"))
    if scenario.high_share is not None and scenario.generator != "two-point":
        raise DataError("`high_share` is for the generator 'two-point'. Leave it out, or choose that one.")
    own = Generators.of(scenario.family).checked_fields(scenario)
    given = listed(scenario.sizes)
    per_arm: dict[str, list[Any]] = {
        "sizes": [
            tuple(whole_number("Each of `sizes`", size, 1, limits.SIMULATED_PEOPLE) for size in listed(arm))
            for arm in (given if given and np.iterable(given[0]) else [given])
        ],
        "mean": [finite_number("`mean`", mean) for mean in listed(scenario.mean)],
    }
    per_arm |= {name: own.pop(name) for name in ("rate", "k") if name in own}
    if "k" not in per_arm:
        per_arm["icc"] = [finite_number("`icc`", icc) for icc in listed(scenario.icc)]
    if scenario.prevalence is not None:
        per_arm["prevalence"] = [probability("`prevalence`", p) for p in listed(scenario.prevalence)]
    arms = max(map(len, per_arm.values()))
    for name, values in per_arm.items():
        if len(values) not in (1, arms):
            raise DataError(
                f"`{name}` has {len(values)} entries, but there are {arms} arms. Give one, or one for each."
            )
    fields: dict[str, Any] = {name: tuple(values * (arms // len(values))) for name, values in per_arm.items()}
    if min(map(len, fields["sizes"])) < 2:
        raise DataError("`sizes` must list the size of every cluster, at least 2 to an arm: for example, [20] * 15.")
    if sum(map(sum, fields["sizes"])) > limits.SIMULATED_PEOPLE:
        raise DataError(f"`sizes` add up to more than the limit of {limits.SIMULATED_PEOPLE:,} people.")
    if not all(0 <= icc <= LARGEST_ICC for icc in fields.get("icc", ())):
        raise DataError(f"`icc` must be from 0 to {LARGEST_ICC}, as clusters share an effect; got {scenario.icc!r}.")
    if finite_number("`sd`", scenario.sd) <= 0:
        raise DataError(f"`sd` must be positive; got {scenario.sd!r}.")
    for name in ("cluster_effects", "individual_effects"):
        fields[name] = tuple(finite_number(f"Each of `{name}`", effect) for effect in listed(getattr(scenario, name)))
    return fields | own | {"sd": float(scenario.sd), "skewness": finite_number("`skewness`", scenario.skewness)}


def refuse_other_fields(scenario: "Scenario", *own: str) -> None:
    """Those that describe the outcome, and are not among the generator's ``own``, must be left as they are."""
    for name, default in _OF_OUTCOMES.items():
        if name not in own and any(value != default for value in listed(getattr(scenario, name))):
            takes = ", ".join(f"`{each}`" for each in own)
            raise DataError(f"`{name}` is not for the generator {scenario.generator!r}, which takes {takes}.")


def listed(value: Any) -> list[Any]:
    return list(value) if np.iterable(value) and not isinstance(value, str) else [value]
