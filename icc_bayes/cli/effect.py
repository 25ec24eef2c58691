"""``icc-bayes effect``."""

from pathlib import Path
from typing import Annotated, Any

import icc_bayes as ib
from icc_bayes.cli import columns
from icc_bayes.cli.console import (
    Format,
    FormatOption,
    OutOption,
    SeedOption,
    check_outputs,
    deliver,
    named_option,
    option,
)
from icc_bayes.cli.reading import Decimal, Encoding, Header, Missing, Separator, Sheet
from icc_bayes.core.files import protect_input
from icc_bayes.distributions.normal_prior import NormalPrior
from icc_bayes.effects.measures import MEASURES
from icc_bayes.effects.methods import EFFECT_METHODS
from icc_bayes.model.structures import STRUCTURES
from icc_bayes.results.result import Result

_METHODS, _BAYES = "The methods", "For the method bayes"
Pair = tuple[float, float] | None


def effect(
    file: columns.File = None,
    example: columns.Example = None,
    outcome: Annotated[
        list[str] | None, option("The outcome's column. Repeat it for the table of a trial's results.", columns.COLUMNS)
    ] = None,
    cluster: columns.Cluster = None,
    trials: columns.Trials = None,
    frequency: columns.Frequency = None,
    exposure: columns.Exposure = None,
    status: columns.Status = None,
    strata: columns.Strata = None,
    arm: columns.Arm = None,
    control: Annotated[
        str | None,
        option("The control arm's label. It is not needed for 0, control, placebo and the like.", columns.COLUMNS),
    ] = None,
    subcluster: columns.Subcluster = None,
    period: columns.Period = None,
    period_order: columns.PeriodOrder = None,
    person: columns.Person = None,
    covariate: columns.Covariate = None,
    categorical: columns.Categorical = None,
    event: columns.Event = None,
    nested: columns.Nested = False,
    outcome_type: columns.OutcomeType = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    separator: Separator = None,
    decimal: Decimal = None,
    header: Header = None,
    missing: Missing = None,
    method: Annotated[str | None, option(f"One of {', '.join(EFFECT_METHODS)}.", _METHODS)] = None,
    measure: Annotated[
        str | None, option(f"One of {', '.join(MEASURES)}. In a table, a binary outcome's relative one.", _METHODS)
    ] = None,
    compare: Annotated[bool, named_option("--compare", "Show every other method too.", _METHODS)] = False,
    structure: Annotated[str | None, option(f"With --period: {', '.join(STRUCTURES)}.", _METHODS)] = None,
    level: Annotated[float, option("The level of the intervals.", _METHODS)] = 0.95,
    multiplicity: Annotated[str, option("With several arms: dunnett, bonferroni or none.", _METHODS)] = "dunnett",
    permutations: Annotated[
        int | None, option("The most allocations that the permutation test tries. By default 10,000.", _METHODS)
    ] = None,
    resamples: Annotated[
        int | None, option("The number of bootstrap resamples, with --compare. By default 2,000.", _METHODS)
    ] = None,
    prior: Annotated[list[Path] | None, option("A prior for the ICC, saved by `icc-bayes prior`.", _BAYES)] = None,
    difference_prior: Annotated[Pair, option("A normal prior for a difference.", _BAYES, "MEAN SD")] = None,
    ratio_prior: Annotated[Pair, option("A normal prior for the log of the model's ratio.", _BAYES, "MEAN SD")] = None,
    direction: Annotated[
        str | None,
        option("With the method bayes, whether an increase or a decrease is a benefit.", _BAYES, "increase|decrease"),
    ] = None,
    margin: Annotated[
        float | None, option("With the method bayes, give the probability of an effect better than this.", _BAYES)
    ] = None,
    engine: Annotated[
        str | None, option("How to fit the Bayesian model: pymc, or the far quicker quadrature.", _BAYES)
    ] = None,
    draws: Annotated[int | None, option("The number of draws in each MCMC chain.", _BAYES)] = None,
    chains: Annotated[int | None, option("The number of MCMC chains.", _BAYES)] = None,
    seed: SeedOption = None,
    form: FormatOption = Format.table,
    out: OutOption = None,
) -> None:
    """Estimate a finished trial's treatment effect; or with several outcomes, make the table of its results.

    Example: icc-bayes effect --example screening-trial --out results.docx
    """
    data = columns.table(
        file,
        example,
        sheet=sheet,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        header=header,
        missing=missing or (),
    )
    for path in prior or ():
        protect_input(path)
    check_outputs(out)
    outcomes = list(dict.fromkeys(outcome or ()))
    keywords = columns.by_outcome(
        outcomes, trials=trials, exposure=exposure, status=status, event=event, outcome_type=outcome_type
    )
    keywords |= columns.of_design(cluster, strata, covariate, categorical, period_order)
    keywords |= {"frequency": frequency, "arm": arm, "nested": nested, "subcluster": subcluster}
    keywords |= {"period": period, "person": person, "structure": structure}
    keywords |= {"control": control, "method": method, "level": level, "multiplicity": multiplicity, "rng": seed}
    of_one: dict[str, Any] = {
        "compare": compare or None,
        "permutations": permutations,
        "resamples": resamples,
        "prior": list(map(ib.load, prior or ())) or None,
        "effect_prior": _effect_prior(difference_prior, ratio_prior),
        "direction": direction,
        "margin": margin,
        "engine": engine,
        "draws": draws,
        "chains": chains,
    }
    of_one = {name: value for name, value in of_one.items() if value is not None}
    result: Result
    if len(outcomes) <= 1:
        result = ib.effect(data, outcome=next(iter(outcomes), None), measure=measure, **keywords, **of_one)
    elif of_one:
        flag = "A prior for the effect" if "effect_prior" in of_one else f"--{next(iter(of_one))}"
        raise ib.DataError(f"{flag} is for one outcome, and not for a table of several. Leave it out.")
    else:
        result = ib.effect_table(data, outcomes=outcomes, relative=measure or "ratio", **keywords)
    deliver(result, form, out)


def _effect_prior(of_difference: Pair, of_log_ratio: Pair) -> NormalPrior | None:
    if of_difference and of_log_ratio:
        raise ib.DataError("Give one of --difference-prior and --ratio-prior.")
    if of_log_ratio:
        return ib.priors.log_normal(*of_log_ratio)
    return ib.priors.normal(*of_difference) if of_difference else None
