"""``icc-bayes prior``: a distribution for the ICC."""

from pathlib import Path
from typing import Annotated, Any

import typer

from icc_bayes import priors
from icc_bayes.cli.console import Format, FormatOption, OutOption, check_outputs, deliver, option
from icc_bayes.core.errors import DataError
from icc_bayes.core.files import protect_input
from icc_bayes.core.saving import load
from icc_bayes.data import numeric_column, read_data
from icc_bayes.icc.results.comparison import Comparison
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.priors.literature import SURVEYS
from icc_bayes.priors.study_table import HEADINGS

_WAY, _EXPERT, _TABLE, _SAVED, _MEANING = (
    "Ways to make a prior (choose one)",
    "With --quantile or --interval",
    "With --studies or --draws",
    "With --from",
    "Which ICC it is",
)
_DESCRIBING = ("scale", "adjusted_for")
# The further options that each way takes.
_TAKES = {
    "beta": _DESCRIBING,
    "logit_normal": _DESCRIBING,
    "quantile": (*_DESCRIBING, "family", "source"),
    "interval": (*_DESCRIBING, "family", "source", "mass", "median"),
    "published": (),
    "studies": ("adjusted_for", "sheet", "column", "logit_mean", "logit_sd", "between_scale", "within_scale", "spread"),
    "draws": (*_DESCRIBING, "sheet", "column", "source"),
    "from_": ("group", "quantity", "weight"),
}
Pair = tuple[float, float] | None


def prior(
    beta: Annotated[Pair, option("A beta's two shapes.", _WAY, "A B")] = None,
    logit_normal: Annotated[Pair, option("The mean and SD of the logit ICC.", _WAY, "MEAN SD")] = None,
    quantile: Annotated[list[str] | None, option("Such as 0.9=0.12. Give two or more.", _WAY, "P=ICC")] = None,
    interval: Annotated[Pair, option("Limits that the ICC probably lies within.", _WAY, "LOW HIGH")] = None,
    published: Annotated[str | None, option(f"One of {', '.join(SURVEYS)}.", _WAY, "NAME")] = None,
    studies: Annotated[
        Path | None, option("A table of published estimates, or a saved one of ICCs.", _WAY, "FILE")
    ] = None,
    draws: Annotated[Path | None, option("A table with a column of draws.", _WAY, "FILE")] = None,
    from_: Annotated[
        list[Path] | None,
        typer.Option(
            "--from",
            help="A saved comparison, posterior or prior. Repeat to pool.",
            rich_help_panel=_WAY,
            metavar="FILE",
        ),
    ] = None,
    mass: Annotated[float | None, option("The probability of the interval; 0.95 if not given.", _EXPERT)] = None,
    median: Annotated[float | None, option("A best guess inside the interval.", _EXPERT)] = None,
    family: Annotated[str | None, option("What to fit; beta if not given.", _EXPERT, "beta|logit-normal")] = None,
    sheet: Annotated[
        str | None, option("The sheet of a workbook, or the data frame of an .RData file.", _TABLE)
    ] = None,
    column: Annotated[
        list[str] | None,
        option(f"The column of draws; or ROLE=COLUMN for studies, with ROLE one of {', '.join(HEADINGS)}.", _TABLE),
    ] = None,
    logit_mean: Annotated[float | None, option("Studies: prior mean of the mean logit ICC (-3.5).", _TABLE)] = None,
    logit_sd: Annotated[float | None, option("Studies: its prior SD (1.5).", _TABLE)] = None,
    between_scale: Annotated[float | None, option("Studies: scale of the SD between studies (0.5).", _TABLE)] = None,
    within_scale: Annotated[float | None, option("Studies: scale of the SD within them (0.5).", _TABLE)] = None,
    spread: Annotated[str | None, option("Studies: prior of those SDs.", _TABLE, "half-normal|uniform")] = None,
    group: Annotated[str | None, option("Take this arm's ICC.", _SAVED)] = None,
    quantity: Annotated[str | None, option("The recommended one if not given.", _SAVED, "icc|k|cac|decay|iac")] = None,
    weight: Annotated[list[float] | None, option("One for each --from, in order; else equal.", _SAVED)] = None,
    scale: Annotated[
        str | None, option("An ICC's: observed (the default), latent or rank. Or k, cac, decay or iac.", _MEANING)
    ] = None,
    adjusted_for: Annotated[list[str] | None, option("A covariate it is adjusted for. Repeatable.", _MEANING)] = None,
    source: Annotated[str | None, option("Whose judgement or draws these are, for the protocol.", _MEANING)] = None,
    form: FormatOption = Format.table,
    out: OutOption = None,
) -> None:
    """Make a prior for the ICC, k or the CAC, from parameters, an expert, published studies or a pilot.

    Example: icc-bayes prior --interval 0.01 0.10 --mass 0.9 --out prior.json
    """
    values = {
        "beta": beta,
        "logit_normal": logit_normal,
        "quantile": quantile,
        "interval": interval,
        "published": published,
        "studies": studies,
        "draws": draws,
        "from_": from_,
        "mass": mass,
        "median": median,
        "family": family,
        "sheet": sheet,
        "column": column,
        "logit_mean": logit_mean,
        "logit_sd": logit_sd,
        "between_scale": between_scale,
        "within_scale": within_scale,
        "spread": spread,
        "group": group,
        "quantity": quantity,
        "weight": weight,
        "scale": scale,
        "adjusted_for": adjusted_for,
        "source": source,
    }
    given: dict[str, Any] = {name: value for name, value in values.items() if value is not None}
    chosen = [way for way in _TAKES if way in given]
    if len(chosen) != 1:
        raise DataError(
            f"Choose exactly one of {', '.join(map(_flag, _TAKES))}. "
            "To pool several priors, save each with --out and give each to --from."
        )
    way = chosen[0]
    value = given.pop(way)
    if strays := [name for name in given if name not in _TAKES[way]]:
        raise DataError(f"{_flag(strays[0])} does not apply to {_flag(way)}. Leave it out.")
    for path in from_ or filter(None, [studies, draws]):
        protect_input(path)
    check_outputs(out)
    deliver(_make(way, value, given), form, out)


def _flag(name: str) -> str:
    return "--" + name.strip("_").replace("_", "-")


def _make(way: str, value: Any, options: dict[str, Any]) -> priors.Prior:
    match way:
        case "beta":
            return priors.beta(*value, **options)
        case "logit_normal":
            return priors.logit_normal(*value, **options)
        case "quantile":
            return priors.from_quantiles(_quantiles(value), **options)
        case "interval":
            return priors.from_interval(*value, **options)
        case "published":
            return priors.published(value)
        case "studies":
            table = load(value) if value.suffix.lower() == ".json" else value
            return priors.from_studies(table, **_roles(options.pop("column", [])), **options)
        case "draws":
            values = _draws(value, options.pop("sheet", None), options.pop("column", []))
            return priors.from_draws(values, **{"source": f"the draws in {value.name}", **options})
        case _:
            return _from_saved(value, **options)


def _quantiles(items: list[str]) -> dict[float, float]:
    try:
        quantiles = {float(share): float(icc) for share, icc in (item.split("=") for item in items)}
    except ValueError:
        raise DataError.naming(
            "Write each --quantile as PROBABILITY=ICC, such as 0.9=0.12; got {items}.", items=" ".join(items)
        ) from None
    if len(quantiles) < max(len(items), 2):
        raise DataError("Give --quantile two or more times, each with a different probability.")
    return quantiles


def _roles(items: list[str]) -> dict[str, Any]:
    roles = {role.replace("-", "_"): name for role, _, name in (item.partition("=") for item in items)}
    if len(roles) < len(items) or not all(name and role in HEADINGS for role, name in roles.items()):
        raise DataError(f"With --studies, write --column ROLE=COLUMN, once for any of: {', '.join(HEADINGS)}.")
    return roles


def _draws(path: Path, sheet: str | None, named: list[str]) -> Any:
    frame = read_data(path, sheet=sheet)
    names = named or list(frame.columns)
    if len(names) != 1:
        raise DataError.naming(
            "Name one column of draws with --column; '{path}' has {columns}.",
            path=path,
            columns=", ".join(map(str, frame.columns)),
        )
    return numeric_column(frame, names[0])


def _from_saved(
    paths: list[Path], group: str | None = None, quantity: str | None = None, weight: list[float] | None = None
) -> priors.Prior:
    results = [load(path) for path in paths]
    for path, result in zip(paths, results, strict=True):
        if not isinstance(result, priors.Prior | Posterior | Comparison):
            raise DataError(f"'{path}' holds no distribution of an ICC. Give a saved comparison, posterior or prior.")
    if all(isinstance(result, priors.Prior) for result in results):
        if group is not None:
            raise DataError("--group picks an arm of a comparison or a posterior, and a prior has none. Leave it out.")
        if quantity is not None:
            raise DataError("--quantity is for a comparison or a posterior, and a prior has only one. Leave it out.")
    parts = [
        result if isinstance(result, priors.Prior) else result.as_prior(group=group, quantity=quantity)
        for result in results
    ]
    return parts[0] if len(parts) == 1 and weight is None else priors.pool(parts, weight)
