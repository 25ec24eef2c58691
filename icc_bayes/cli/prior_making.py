"""From the options of ``icc-bayes prior`` to the library's calls."""

import re
from pathlib import Path
from typing import Any

from icc_bayes import priors
from icc_bayes.core.errors import DataError
from icc_bayes.core.saving import load
from icc_bayes.data import numeric_column, read_data
from icc_bayes.icc.results.comparison import Comparison
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.priors.evidence import Fitted
from icc_bayes.priors.study_table import HEADINGS


def make(way: str, value: Any, options: dict[str, Any]) -> priors.Prior:
    match way:
        case "beta":
            return priors.beta(*value, **options)
        case "logit_normal":
            return priors.logit_normal(*value, **options)
        case "quantile":
            return priors.from_quantiles(_quantiles(value), **options)
        case "interval":
            return priors.from_interval(*value, **options)
        case "range":
            return priors.from_spread(_ranges(value), **options)
        case "chips":
            if "edges" not in options:
                raise DataError("--chips needs the --edges of the bins, such as 0,0.02,0.05,0.1.")
            return priors.from_roulette(
                _numbers("--edges", options.pop("edges")), _numbers("--chips", value), **options
            )
        case "answers":
            experts = priors.from_answers(value, questionnaire=options.get("sent"))
            if "weight" in options and len(options["weight"]) != len(experts):
                raise DataError.naming(
                    "Give one --weight for each of {names}, in that order.", names=", ".join(experts)
                )
            return priors.pool(experts, options.get("weight")) if len(experts) > 1 else next(iter(experts.values()))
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


def updated(prior: priors.Prior, paths: list[Path], discounts: list[float] | None, **options: Any) -> priors.Prior:
    if discounts and len(discounts) != len(paths):
        raise DataError(f"Give one --discount for each --update, in order; got {len(discounts)} and {len(paths)}.")
    for path, weight in zip(paths, discounts or [1.0] * len(paths), strict=True):
        if not isinstance(result := load(path), Fitted):
            raise DataError(f"'{path}' holds no likelihood. Give --update a saved comparison or posterior.")
        try:
            prior = priors.update(prior, result, weight, name=path.stem if len(paths) > 1 else "the pilot", **options)
        except DataError as error:
            raise DataError(error.reworded({"weight": "--discount"})) from error
    return prior


def by_name(paths: list[Path]) -> dict[str, Any]:
    """Saved priors and results, under the names of their files."""
    is_plain = len({path.stem for path in paths}) == len(paths)
    return {path.stem if is_plain else str(path): load(path) for path in paths}


def _ranges(items: list[str]) -> dict[float, Any]:
    ranges: dict[float, Any] = {}
    for item in items:
        share, _, text = item.partition("=")
        try:
            ends = [float(end) for end in text.split(",")]
            ranges[float(share)] = ends if len(ends) > 1 else ends[0]
        except ValueError:
            raise DataError.naming(
                "Write each --range as PROBABILITY=LOW,HIGH, with fractions for percentages, such as 0.5=0.30,0.60; "
                "got {item}.",
                item=item,
            ) from None
    if len(ranges) < max(len(items), 2):
        raise DataError("Give --range two or more times, such as --range 0.5=0.30,0.60 --range 0.95=0.20,0.70.")
    return ranges


def _numbers(flag: str, text: str) -> list[float]:
    try:
        return [float(item) for item in re.split(r"[,\s]+", text.strip()) if item]
    except ValueError:
        raise DataError(f"Write {flag} as numbers with commas between them; got '{text}'.") from None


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
