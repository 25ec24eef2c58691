"""What a comparison's report says."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from icc_bayes.core.formatting import format_icc, format_interval, format_level, format_mean
from icc_bayes.core.notes import Note, by_severity
from icc_bayes.data import EXAMPLES
from icc_bayes.data.clustered import OVERALL
from icc_bayes.data.columns.cells import listing
from icc_bayes.data.summary import DataSummary
from icc_bayes.icc.covariates import CovariateEffects
from icc_bayes.icc.report.bayesian_model import model_blocks
from icc_bayes.icc.report.methods_paragraph import methods_paragraph, references
from icc_bayes.icc.report.printing import about_models, about_posteriors, by_estimate, recommendation, summary_tables
from icc_bayes.icc.report.printing_levels import level_tables, structure_table
from icc_bayes.icc.results.comparison import Comparison
from icc_bayes.icc.results.estimate import Estimate
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.inference.methods import METHODS, title_of
from icc_bayes.model.quantities import OTHER_CORRELATIONS
from icc_bayes.render.document import Block, CodeBlock, Document, Items, Plot, Table
from icc_bayes.results import reproduce

DENSITY = Plot("density", "The prior, and the posterior.")
TRACE = Plot("trace", "Each chain's draws, and their ranks. Chains that agree are hard to tell apart.")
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
CLUSTERS = Plot("clusters", "Each cluster's outcome against its size, or a rate against its exposure.")
DISTANCE = Plot(
    "distance",
    "The correlation of two people in a cluster, by how many periods they are apart, with each structure's REML fit. "
    "The points share their clusters, so they err together: judge their shape, more than their height.",
)
MODELS = Plot("models", "The ICC as covariates are added.")

_CORRECTED = "The corrected log likelihood is divided by the robust method's factor for effects that are not normal."
_DIAGNOSTICS = {
    "r_hat": ("R-hat", ".3f"),
    "ess_bulk": ("Bulk ESS", ",.0f"),
    "ess_tail": ("Tail ESS", ",.0f"),
    "divergences": ("Divergences", ",.0f"),
    "integration_error": ("Integration error, of the interval's width", ".2%"),
    "kappa": ("Variance factor for the kind of outcome (kappa)", ".2f"),
    "phi": ("For heavy tails (phi)", ".2f"),
    "person_factor": ("Both, for the IAC", ".2f"),
    "kappa_k": ("Variance factor for k (kappa)", ".2f"),
    "phi_k": ("For its heavy tails (phi)", ".2f"),
    "dispersion": ("Variance within clusters, over Poisson's (d)", ".2f"),
}


def comparison_document(result: Comparison) -> Document:
    data, paragraph = result.data, methods_paragraph(result)
    versions = ", ".join(f"{name} {version}" for name, version in result.versions.items())
    overall = [row for row in result.main_rows if row.group == OVERALL]
    sections: dict[str, list[Block]] = {
        "The data": data_blocks(data),
        "The methods side by side": [
            *_about_quantities(data),
            *filter(None, [data.family.words.about_scales]),
            Plot("forest", _forest_caption(result)),
            *_estimates("All clusters together", overall, data),
        ],
        "The structures": _structures(result),
        "The arms": _arms(result),
        "The effect of covariates": _covariates(result.covariate_effects),
        "The Bayesian model": _model(result),
        "Diagnostics": [EFFECTS, *_bayesian_diagnostics(result), *_bootstrap_diagnostics(overall)],
        "Methods, for a paper": [paragraph, Items(references(paragraph))],
        "To reproduce this": [
            CodeBlock(reproduce.call("compare", result.settings, result.seed, data.origin)),
            f"Seed {result.seed}. {versions}.",
        ],
    }
    if data.levels and data.family.recommended.is_icc:
        summary = [Table(caption, *table) for caption, table in level_tables(result).items()]
    else:
        tables = summary_tables(result)
        captions = [f"Overall estimates{f' of {header[3]}' * (len(tables) > 1)}" for header, _ in tables]
        summary = [
            Table(f"{caption}, with each method's own interval", *table)
            for caption, table in zip(captions, tables, strict=True)
        ]
    about = [*data.facts(), *about_models(result), *about_posteriors(result)]
    return Document(
        title_for(data), recommendation(result), about, summary, sections, ("The Bayesian model", "Diagnostics")
    )


def title_for(data: DataSummary) -> str:
    subject = "The ICC" if data.family.recommended.is_icc else "The coefficient of variation, k,"
    return f"{subject} of {data.outcome} by {data.cluster}"


def data_blocks(data: DataSummary) -> list[Block]:
    header = [
        "Group",
        data.units.capitalize(),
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
    if data.exposures is not None:
        header += ["Events", f"Exposure ({data.exposure})" if data.exposure else "Exposure"]
        for line, members in zip(rows, map(data.members, data.groups), strict=True):
            line += [
                f"{data.means[members] @ data.exposures[members]:,.0f}",
                format_mean(data.exposures[members].sum()),
            ]
    return [*source, Table(f"{data.outcome}, by {data.cluster}", header, rows), *_categories(data), CLUSTERS]


def _categories(data: DataSummary) -> list[Block]:
    if data.category_counts is None:
        return []
    groups, counts = [f"Arm {arm}" for arm in data.arm_labels] or ["People"], data.category_counts
    lines = [
        [label, *(f"{count:,} ({count / total:.0%})" for count, total in zip(column, counts.sum(axis=1), strict=True))]
        for label, column in zip(data.categories, counts.T, strict=True)
    ]
    return [Table("The categories, in order", ["Category", *groups], lines)]


def _covariates(effects: CovariateEffects | None) -> list[Block]:
    if effects is None:
        return []
    explanation = (
        "A covariate that explains differences between clusters lowers the ICC; one that explains differences within "
        "them raises it. An adjusted ICC goes with the adjusted variance, and with a trial that will adjust likewise."
    )
    return [explanation, models_table(effects, effects.notes), MODELS]


def models_table(effects: CovariateEffects, notes: Sequence[Note] = ()) -> Table:
    return Table(f"Models 1 to 4; ICCs on the {effects.scale} scale", *effects.summary_table(), by_severity(notes))


def _about_quantities(data: DataSummary) -> list[Block]:
    if data.levels is None or data.structure.is_one_level:
        return []
    cell = data.levels.cell_word
    meanings = {
        "icc": f"The ICC is the correlation of two people in the same cluster and the same {cell}.",
        "icc_between": f"The between-cell ICC is that of two people in different {cell}s of a cluster.",
        "cac": "The cluster autocorrelation (CAC) is the second over the first.",
        "decay": "The decay is what it is multiplied by for each period that they are apart.",
        "iac": "The individual autocorrelation (IAC) is that of one person's measurements, given the cluster.",
    }
    length = [f"They hold for {data.levels.about_cells}."] if data.levels.periods else []
    return [" ".join([*(meanings[name] for name in data.structure.quantities), *length])]


def _structures(result: Comparison) -> list[Block]:
    if result.by_distance is None:
        return []
    blocks: list[Block] = [Table(caption, *table) for caption, table in structure_table(result).items()]
    blocks += [_CORRECTED] * len(blocks) + [DISTANCE]
    rivals = result.rows[len(result.main_rows) :]
    for name in dict.fromkeys(row.structure for row in rivals):
        blocks += _estimates(
            f"Under the structure {name}", [row for row in rivals if row.structure == name], result.data
        )
    return blocks


def _forest_caption(result: Comparison) -> str:
    methods = dict.fromkeys(row.method for row in result.rows if row.method in METHODS)
    unadjusted = listing([title_of(name) for name in methods if not METHODS[name].adjusts], quoted=False)
    arm = (
        f" Overall, all{f' but {unadjusted}' * bool(unadjusted)} adjust for {result.data.arm}."
        if result.data.arm
        else ""
    )
    return f"Each method's estimate, with its own interval and any BCa interval.{arm}"


def _estimates(caption: str, rows: list[Estimate], data: DataSummary) -> list[Block]:
    """A line for each interval, with k before the ICC. Notes are numbered and given once, below."""
    rows = sorted(rows, key=lambda row: ("k", "icc", *OTHER_CORRELATIONS).index(row.quantity))
    notes = by_severity(dict.fromkeys(note for row in rows for note in row.notes))
    is_all_icc, has_scales = all(row.estimand.is_icc for row in rows), len({row.scale for row in rows}) > 1
    # With periods every method adjusts for the same design, which is said once.
    terms = [term for term in rows[-1].adjusted_for if term not in data.covariates] if data.levels else []
    caption += f", adjusted for {', '.join(terms)}" * bool(terms)
    lines = []
    for intervals in by_estimate(rows):
        for row in intervals:
            what = (
                row.scale
                if is_all_icc
                else row.estimand.label.removesuffix(" scale")
                if has_scales
                else row.estimand.symbol
            )
            adjusted = ", ".join(term for term in row.adjusted_for if term not in terms)
            estimate = [title_of(row.method), what, adjusted, format_icc(row.estimate)]
            numbers = ", ".join(str(number) for number, note in enumerate(notes, 1) if note in row.notes)
            limits = [row.interval, format_icc(row.se), format_interval(row.low, row.high), numbers]
            lines.append([*(estimate if row is intervals[0] else [""] * 4), *limits])
    header = [
        "Method",
        "Scale" if is_all_icc else "Quantity",
        "Also adjusted for" if terms else "Adjusted for",
        "ICC" if is_all_icc else "Estimate",
        "Interval",
        "SE",
        f"{format_level(rows[0].level)} limits",
        "Notes",
    ]
    return [Table(caption, header, lines, notes)]


def _arms(result: Comparison) -> list[Block]:
    if not result.data.arm:
        return []
    symbol = result.data.family.recommended.symbol
    blocks: list[Block] = [
        f"Each arm is analysed on its own. Trials often assume a common {symbol}, but it can differ by arm."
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
        estimand = result.data.family.recommended
        what = f"ICCs: {estimand.scale} scale," if estimand.is_icc else "values of k,"
        blocks.append(Table(f"Differences between the arms' {what} without covariates", header, lines))
    for arm in result.data.arm_labels:
        blocks += _estimates(f"Arm {arm}", [row for row in result.rows if row.group == arm], result.data)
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
            "Scale": row.scale if row.estimand.is_icc else row.estimand.label.removesuffix(" scale"),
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
