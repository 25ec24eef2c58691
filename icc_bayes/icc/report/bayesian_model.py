"""What a report says of the Bayesian model beyond its ICC: the coefficients, and the clusters."""

import pandas as pd

from icc_bayes.core.formatting import format_level, format_mean
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.render.document import Block, Plot, Table

_MOST_CLUSTERS, _AT_EACH_END = 60, 10
_CATERPILLAR = Plot("caterpillar", "The model draws each cluster towards the others, and a small one the furthest.")


def model_blocks(for_coefficients: Posterior | None, for_clusters: Posterior | None) -> list[Block]:
    if not (for_coefficients and for_clusters and for_coefficients.has_tables and for_clusters.has_tables):
        return []
    coefficients = [] if for_coefficients.data.follow_up else [_coefficients(for_coefficients)]
    return [*coefficients, _CATERPILLAR, _clusters(for_clusters)]


def _coefficients(fit: Posterior) -> Table:
    table, interval = fit.coefficients, f"{format_level(fit.level)} interval"
    is_ratio = (table["measure"] != "baseline") & (table["effect"] != table["estimate"])
    header = ["Arm", "Term", "Coefficient", "SD", interval, fit.family.words.model_effect.capitalize(), interval]
    lines = [
        [
            row.group if fit.by_arm else "",
            row.term,
            format_mean(row.estimate),
            format_mean(row.se),
            _range(row.low, row.high),
            format_mean(row.effect) if ratio else "",
            _range(row.effect_low, row.effect_high) if ratio else "",
        ]
        for row, ratio in zip(table.itertuples(), is_ratio, strict=True)
    ]
    return Table(f"The {fit.family.words.model} model's coefficients, in the units of the data", header, lines)


def _clusters(fit: Posterior) -> Table:
    table, word = fit.cluster_effects.sort_values("shrunken_mean"), fit.data.modelled_measure
    caption = "Every cluster, from the lowest"
    if len(table) > _MOST_CLUSTERS:
        caption = f"The {_AT_EACH_END} lowest and {_AT_EACH_END} highest of {len(table):,} clusters"
        table = pd.concat([table.head(_AT_EACH_END), table.tail(_AT_EACH_END)])
    header = [
        "Cluster",
        "Arm",
        fit.data.units.capitalize(),
        f"Raw {word}",
        "Shrunken",
        f"{format_level(fit.level)} interval",
    ]
    lines = [
        [
            row.cluster,
            row.arm,
            f"{row.n:,}",
            format_mean(row.raw_mean),
            format_mean(row.shrunken_mean),
            _range(row.low, row.high),
        ]
        for row in table.itertuples()
    ]
    return Table(caption, header, lines)


def _range(low: float, high: float) -> str:
    return f"{format_mean(low)} to {format_mean(high)}"
