"""What a comparison's report says."""

import numpy as np
import pandas as pd

from icc_bayes.bayes import Posterior
from icc_bayes.comparison import Comparison, CovariateEffects, Estimate
from icc_bayes.comparison.methods import title_of
from icc_bayes.comparison.printing import about_posteriors, by_estimate, recommendation, summary_table
from icc_bayes.data import EXAMPLES
from icc_bayes.data.summary import OVERALL, DataSummary
from icc_bayes.report import reproduce
from icc_bayes.report.document import Block, Code, Document, Items, Plot, Table
from icc_bayes.report.methods_text import methods_paragraph, references
from icc_bayes.report.model_report import model_blocks
from icc_bayes.results import format_icc, format_interval, format_level, format_mean

DENSITY = Plot("density", "The prior, and the posterior of the ICC.")
TRACE = Plot("trace", "Each chain's draws of the ICC, and their ranks. Chains that agree are hard to tell apart.")
PREDICTIVE = Plot(
    "predictive",
    "A posterior predictive check. If the model suits the data, the line lies within the histogram, not in its tail.",
)
EFFECTS = Plot(
    "effects",
    "The clusters against the normal effects that the mixed and Bayesian models assume. A bend, a step or a stray "
    "point well outside the band means that they do not fit. The robust method does not make that assumption.",
)
REPLICATES = Plot(
    "bootstrap", "The bootstrap replicates, each with its normal Q-Q plot. Skew is what BCa corrects for."
)
CLUSTERS = Plot("clusters", "Each cluster's outcome against its size.")
MODELS = Plot("models", "The ICC as covariates are added.")

_DIAGNOSTICS = {
    "r_hat": ("R-hat", ".3f"),
    "ess_bulk": ("Bulk ESS", ",.0f"),
    "ess_tail": ("Tail ESS", ",.0f"),
    "divergences": ("Divergences", ",.0f"),
    "integration_error": ("Integration error, of the interval's width", ".2%"),
    "kappa": ("Variance factor for the kind of outcome (kappa)", ".2f"),
    "phi": ("For heavy tails (phi)", ".2f"),
}


def comparison_document(result: Comparison) -> Document:
    data, paragraph = result.data, methods_paragraph(result)
    versions = ", ".join(f"{name} {version}" for name, version in result.versions.items())
    overall = [row for row in result.rows if row.group == OVERALL]
    sections: dict[str, list[Block]] = {
        "The data": data_blocks(data),
        "The methods side by side": [
            *filter(None, [data.family.words.about_scales]),
            Plot("forest", _forest_caption(result)),
            *_estimates("All clusters together", overall),
        ],
        "The arms": _arms(result),
        "The effect of covariates": covariate_blocks(result.covariate_effects),
        "The Bayesian model": _model(result),
        "Diagnostics": [EFFECTS, *_bayesian_diagnostics(result), *_bootstrap_diagnostics(overall)],
        "Methods, for a paper": [paragraph, Items(references(paragraph))],
        "To reproduce this": [
            Code(reproduce.call("compare", result.settings, result.seed, data)),
            f"Seed {result.seed}. {versions}.",
        ],
    }
    summary = Table("Overall estimates, with each method's own interval", *summary_table(result))
    about = [*data.facts(), *about_posteriors(result)]
    return Document(f"The ICC of {data.outcome} by {data.cluster}", recommendation(result), about, [summary], sections)


def data_blocks(data: DataSummary) -> list[Block]:
    header = [
        "Group",
        "People",
        "Clusters",
        "Mean size",
        "Size range",
        "CV of sizes",
        data.measure.capitalize(),
    ]
    rows = [
        [row.group, f"{row.n:,}", f"{row.n_clusters:,}", f"{row.mean_size:,.1f}",
         f"{row.min_size:,} to {row.max_size:,}", f"{row.size_cv:.2f}", format_mean(getattr(row, data.measure))]
        for row in data.table.itertuples()
    ]  # fmt: skip
    example = EXAMPLES.get(data.origin.get("example", ""))
    source = [f"{example.description} {example.credit}"] if example else []
    return [*source, Table(f"{data.outcome}, by {data.cluster}", header, rows), CLUSTERS]


def covariate_blocks(effects: CovariateEffects | None) -> list[Block]:
    if effects is None:
        return []
    explanation = (
        "A covariate that explains differences between clusters lowers the ICC; one that explains differences within "
        "them raises it. An adjusted ICC goes with the adjusted variance, and with a trial that will adjust likewise."
    )
    table = Table("Models 1 to 4; ICCs on the observed scale", *effects.summary_table(), list(effects.notes))
    return [explanation, table, MODELS]


def _forest_caption(result: Comparison) -> str:
    arm = f" Overall, all but ANOVA, Fleiss-Cuzick and Pearson adjust for {result.data.arm}." if result.data.arm else ""
    return f"Each method's estimate, with its own interval and its BCa interval.{arm}"


def _estimates(caption: str, rows: list[Estimate]) -> list[Block]:
    """A line for each interval. Notes are numbered and given once, below."""
    notes = list(dict.fromkeys(note for row in rows for note in row.notes))
    lines = []
    for intervals in by_estimate(rows):
        for row in intervals:
            estimate = [title_of(row.method), row.scale, ", ".join(row.adjusted_for), format_icc(row.estimate)]
            numbers = ", ".join(str(number) for number, note in enumerate(notes, 1) if note in row.notes)
            limits = [row.interval, format_icc(row.se), format_interval(row.low, row.high), numbers]
            lines.append([*(estimate if row is intervals[0] else [""] * 4), *limits])
    header = [
        "Method",
        "Scale",
        "Adjusted for",
        "ICC",
        "Interval",
        "SE",
        f"{format_level(rows[0].level)} limits",
        "Notes",
    ]
    return [Table(caption, header, lines, notes)]


def _arms(result: Comparison) -> list[Block]:
    if not result.data.arm:
        return []
    blocks: list[Block] = [
        "Each arm is analysed on its own. Trials often assume a common ICC, but it can differ by arm."
    ]
    if len(result.differences):
        lines = [
            [f"{row.arm} minus {row.minus}", title_of(row.method), format_icc(row.estimate),
             f"{format_interval(row.low, row.high)} ({row.interval})",
             "" if np.isnan(row.probability_larger) else f"{row.probability_larger:.2f}", row.note]
            for row in result.differences.itertuples()
        ]  # fmt: skip
        header = [
            "Arms",
            "Method",
            "Difference",
            f"{format_level(result.rows[0].level)} interval",
            "Probability above 0",
            "Note",
        ]
        blocks.append(Table("Differences between the arms' ICCs: observed scale, without covariates", header, lines))
    for arm in result.data.arm_labels:
        blocks += _estimates(f"Arm {arm}", [row for row in result.rows if row.group == arm])
    return blocks


def _model(result: Comparison) -> list[Block]:
    """The coefficients with every covariate, and the clusters without any."""
    overall = [fit for fit in result.posteriors if not fit.by_arm]
    return model_blocks(overall[-1], overall[0]) if overall else []


def _bayesian_diagnostics(result: Comparison) -> list[Block]:
    fits = {"The robust posteriors": result.robust_posteriors, "The Bayesian fits": result.posteriors}
    tables = [_diagnostics(caption, posteriors) for caption, posteriors in fits.items() if posteriors]
    return [DENSITY, *tables, TRACE, PREDICTIVE]


def _diagnostics(caption: str, posteriors: tuple[Posterior, ...]) -> Table:
    rows = [
        {"Group": part.group, "Adjusted for": ", ".join(part.adjusted_for)}
        | {_DIAGNOSTICS[key][0]: format(value, _DIAGNOSTICS[key][1]) for key, value in part.diagnostics.items()}
        for fit in posteriors
        for part in fit.parts
    ]
    return Table.of(caption, pd.DataFrame(rows))


def _bootstrap_diagnostics(rows: list[Estimate]) -> list[Block]:
    lines = [
        {
            "Method": title_of(row.method),
            "Scale": row.scale,
            "Bias": boot.bias,
            "SE": boot.se,
            "Skewness": boot.skewness,
        }
        | {
            "Excess kurtosis": boot.kurtosis,
            "D'Agostino's p": "< 0.001" if boot.normality_p < 0.001 else boot.normality_p,
        }
        | {"Failed": boot.failed}
        for row in rows
        if (boot := row.bootstrap)
    ]
    return [Table.of("The bootstrap, all clusters together", pd.DataFrame(lines)), REPLICATES] if lines else []
