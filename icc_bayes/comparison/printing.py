"""A comparison's summary, to fit one screen."""

from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING

from icc_bayes.bayes.result import describe_fits, describe_prior
from icc_bayes.comparison.methods import title_of
from icc_bayes.comparison.row import Estimate
from icc_bayes.data.summary import OVERALL
from icc_bayes.results import format_icc, format_interval, format_level, text_table, wrap

if TYPE_CHECKING:
    from icc_bayes.comparison.result import Comparison

_SCREEN = 120
_LONGEST_ADJUSTMENT = 18


def by_estimate(rows: Iterable[Estimate]) -> list[list[Estimate]]:
    """Gather the rows that are one estimate's different intervals."""
    gathered = defaultdict(list)
    for row in rows:
        gathered[row.group, row.method, row.scale, row.adjusted_for].append(row)
    return list(gathered.values())


def describe_comparison(result: "Comparison") -> str:
    table = text_table(*summary_table(result))
    if result.data.arm and max(map(len, table.splitlines())) > _SCREEN:
        table = text_table(*summary_table(result, with_arms=False)) + "\nEach arm's estimates are in the full table."
    lines = [result.data.describe(), "", table, ""]
    lines += map(wrap, recommendation(result))
    lines += map(wrap, about_posteriors(result))
    return "\n".join(lines)


def about_posteriors(result: "Comparison") -> list[str]:
    """The priors, and how well the Bayesian model was computed."""
    model = [describe_fits(list(result.posteriors))] if result.posteriors else []
    if not result.robust_posteriors:
        return model
    return [f"Robust: {describe_prior(result.robust_posteriors[0])}.", *(f"Bayesian: {line}" for line in model)]


def summary_table(result: "Comparison", with_arms: bool = True) -> tuple[list[str], list[list[str]]]:
    """A header, and a line for each overall estimate: its own interval, BCa, and the same method in each arm."""
    data, level = result.data, format_level(result.rows[0].level)
    arms = data.arm_labels if with_arms else ()
    header = [
        "Method",
        "Scale",
        "Adjusted for",
        "ICC",
        f"{level} interval",
        f"{level} BCa",
        *(f"Arm {arm}" if len(arm) < 4 else arm for arm in arms),
    ]
    lines = []
    for rows in by_estimate(row for row in result.rows if row.group == OVERALL):
        first = rows[0]
        own = [f"{format_interval(row.low, row.high)} ({row.interval})" for row in rows if row.interval != "bca"]
        bca = [format_interval(row.low, row.high) for row in rows if row.interval == "bca"]
        adjusted = ", ".join(first.adjusted_for)
        has_covariates = bool(set(first.adjusted_for) - {data.arm})
        if len(adjusted) > _LONGEST_ADJUSTMENT and has_covariates:
            adjusted = "arm, others" if data.arm in first.adjusted_for else "covariates"
        line = [
            title_of(first.method),
            first.scale,
            adjusted,
            format_icc(first.estimate),
            *(own or [""])[:1],
            *(bca or [""]),
        ]
        for arm in arms:
            alike = [
                row for row in result.rows if (row.group, row.method, row.scale) == (arm, first.method, first.scale)
            ]
            line.append(format_icc(alike[-1 if has_covariates else 0].estimate) if alike else "")
        lines.append(line)
    return header, lines


def recommendation(result: "Comparison") -> list[str]:
    """The answer, in a sentence or two."""
    best, effects = result.recommended, result.design_effect
    if best is None or effects is None:
        return ["There is no recommended ICC, as the method 'robust' was left out or could not run."]
    adjusted = f", adjusted for {', '.join(best.adjusted_for)}" if best.adjusted_for else ""
    method = " (robust)" if best.method == "robust" else ""
    whole = result.data.table.iloc[0]
    return [
        f"Recommended ICC: {format_icc(best.estimate)} ({format_level(best.level)} credible interval "
        f"{format_interval(best.low, best.high)}), observed scale{adjusted}{method}.",
        f"Design effect: {effects[0]:.2f} ({effects[1]:.2f} to {effects[2]:.2f}) for clusters like these "
        f"(mean size {whole['mean_size']:.1f}, CV {whole['size_cv']:.2f}).",
    ]
