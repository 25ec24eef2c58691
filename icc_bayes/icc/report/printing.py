"""A comparison's summary, to fit one screen."""

from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from icc_bayes.core.formatting import format_icc, format_interval, format_level, text_table, wrap
from icc_bayes.data.clustered import OVERALL
from icc_bayes.icc.report.posterior_wording import describe_fits, describe_prior
from icc_bayes.icc.report.printing_levels import level_tables
from icc_bayes.icc.results.estimate import Estimate
from icc_bayes.icc.running.structure_choice import verdict
from icc_bayes.inference.methods import title_of
from icc_bayes.model.quantities import OTHER_CORRELATIONS

if TYPE_CHECKING:
    from icc_bayes.icc.results.comparison import Comparison

_SCREEN = 120
_LONGEST_ADJUSTMENT = 18


def by_estimate(rows: Iterable[Estimate]) -> list[list[Estimate]]:
    """Gather the rows that are one estimate's different intervals."""
    gathered = defaultdict(list)
    for row in rows:
        gathered[row.structure, row.group, row.method, row.estimand, row.adjusted_for].append(row)
    return list(gathered.values())


def describe_comparison(result: "Comparison") -> str:
    if result.data.levels and result.data.family.recommended.is_icc:
        tables = [f"{wrap(caption)}\n{text_table(*each)}" for caption, each in level_tables(result).items()]
    else:
        tables = [text_table(*each) for each in summary_tables(result)]
        if result.data.arm and max(len(line) for table in tables for line in table.splitlines()) > _SCREEN:
            tables = [text_table(*each) for each in summary_tables(result, with_arms=False)]
            tables[-1] += "\nEach arm's estimates are in the full table."
    lines = [*recommendation(result), *about_models(result), *about_posteriors(result)]
    return "\n\n".join([result.data.describe(), *tables, "\n".join(map(wrap, lines))])


def about_models(result: "Comparison") -> list[str]:
    if (row := result.median_ratio) is None:
        return []
    words = result.data.family.words
    interval = "" if np.isnan(row.low) else f" ({row.low:.2f} to {row.high:.2f})"
    return [f"{title_of(row.method)}: {words.model}, with a {words.median_ratio} of {row.estimate:.2f}{interval}."]


def about_posteriors(result: "Comparison") -> list[str]:
    """The priors, and how well the Bayesian model was computed."""
    model = [describe_fits(list(result.posteriors))] if result.posteriors else []
    if not result.robust_posteriors:
        return model
    return [f"Robust: {describe_prior(result.robust_posteriors[0])}.", *(f"Bayesian: {line}" for line in model)]


def summary_tables(result: "Comparison", with_arms: bool = True) -> list[tuple[list[str], list[list[str]]]]:
    """One for each quantity, with the recommended one first."""
    symbols = dict.fromkeys(row.estimand.symbol for row in result.rows)
    first = result.data.family.recommended.symbol
    return [_summary_table(result, symbol, with_arms) for symbol in sorted(symbols, key=lambda each: each != first)]


def _summary_table(result: "Comparison", symbol: str, with_arms: bool) -> tuple[list[str], list[list[str]]]:
    """A header, and a line for each overall estimate: its own interval, BCa, and the same method in each arm."""
    data, level = result.data, format_level(result.rows[0].level)
    arms = data.arm_labels if with_arms else ()
    header = [
        "Method",
        "Scale",
        "Adjusted for",
        symbol,
        f"{level} interval",
        f"{level} BCa",
        *(f"Arm {arm}" if len(arm) < 4 else arm for arm in arms),
    ]
    lines = []
    for rows in by_estimate(row for row in result.rows if row.group == OVERALL and row.estimand.symbol == symbol):
        first = rows[0]
        own = [f"{format_interval(row.low, row.high)} ({row.interval})" for row in rows if row.interval != "bca"]
        bca = [format_interval(row.low, row.high) for row in rows if row.interval == "bca"]
        adjusted = ", ".join(first.adjusted_for)
        has_covariates = bool(data.covariates_among(first.adjusted_for))
        if len(adjusted) > _LONGEST_ADJUSTMENT and has_covariates:
            adjusted = "arm, others" if data.arm in first.adjusted_for else "covariates"
        line = [
            title_of(first.method),
            first.scale if first.estimand.is_icc else "",
            adjusted,
            format_icc(first.estimate),
            *(own or [""])[:1],
            *(bca or [""]),
        ]
        for arm in arms:
            alike = [
                row
                for row in result.rows
                if (row.group, row.method, row.estimand) == (arm, first.method, first.estimand)
            ]
            line.append(format_icc(alike[-1 if has_covariates else 0].estimate) if alike else "")
        lines.append(line)
    return header, lines


def recommendation(result: "Comparison") -> list[str]:
    """The answer, in a sentence or two."""
    data, rows, effects = result.data, result.recommended_rows, result.design_effect
    if not rows or effects is None:
        symbol = data.family.recommended.symbol
        missing = f"There is no recommended {symbol}, as the method 'robust' was left out or could not run."
        return [missing, *verdict(result.structures)]
    lines = []
    for row in rows:
        about = f", {row.scale} scale" if row.estimand.is_icc else ""
        about += f", adjusted for {', '.join(row.adjusted_for)}" if row.adjusted_for else ""
        about += " (robust)" * (row.robust_posterior is not None)
        within = f" within a {data.icc_is_within}" if data.icc_is_within and row.estimand.is_icc else ""
        lines.append(
            f"Recommended {row.estimand.symbol}{within}: {format_icc(row.estimate)} ({format_level(row.level)} "
            f"credible interval {format_interval(row.low, row.high)})"
            f"{'' if row.quantity in OTHER_CORRELATIONS else about}."
        )
    amounts, units = data.denominators, "clusters"
    if data.levels and data.levels.periods and data.exposures is None:
        amounts, units = data.levels.cell_sizes, "one period of clusters"
    size = f"size {amounts.mean():.1f}" if data.exposures is None else f"events {(data.means * amounts).mean():,.1f}"
    like = f"mean {size}, CV {amounts.std() / amounts.mean():.2f}"
    effect = f"Design effect: {effects[0]:.2f} ({effects[1]:.2f} to {effects[2]:.2f}) for {units} like these ({like})."
    return [*lines, effect, *verdict(result.structures)]
