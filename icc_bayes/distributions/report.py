"""What a prior says in a notebook and in its report. That of a combined prior is the record of how it was made."""

from itertools import combinations

from icc_bayes.core.formatting import capitalised, format_icc, format_interval
from icc_bayes.core.manual import ABOUT_THE_ROBUST_POSTERIOR
from icc_bayes.distributions.elicited import answers_table, examples_table
from icc_bayes.distributions.prior import Prior
from icc_bayes.distributions.sources import (
    USUAL_CLUSTER_SIZE,
    Agreement,
    Source,
    format_tail,
    format_worth,
    worth,
    worth_heading,
)
from icc_bayes.render.document import Block, Document, Items, Plot, Table

ABOUT_WORTH = (
    "A source's worth is the number of clusters whose data would be as precise. It is a rough guide, and too high for "
    "a source that lies close to 0."
)
ABOUT_CONFLICTS = (
    "Between two beliefs, the probability is that of a draw from the lower one exceeding a draw from the higher. "
    "Against data, it is that of data at least as far out, if the belief is right. Below 0.025, the two conflict. "
    "A vague belief conflicts with no other belief."
)
_ABOUT_WEIGHTS = (
    "Pooled sources are averaged by their weights, so they widen the prior if they disagree. Data update the source "
    "before them: it is multiplied by their likelihood, raised to the power of their weight. A row for data shows what "
    "they say alone, at full weight."
)
_MOST_PAIRS = 45  # past which only the conflicts are listed


def prior_document(result: Prior) -> Document:
    effects = ", and the design effect in clusters of each size" if result.scale == "observed" else ""
    quantiles = Table.of(f"Quantiles{effects}", result.table)
    shape: list[Block] = [
        quantiles,
        Plot("density", "The prior's density."),
        Plot("spread", "How far apart it implies that the clusters lie, before any sampling error."),
        Plot("examples", "Twenty example clusters, at the prior's low, middle and high values."),
    ]
    sections = {"How it was put together": _combination(result), "Its shape": shape} | _record(result)
    about = [f"Source: {result.source}", *result.about_cells]
    about += [ABOUT_THE_ROBUST_POSTERIOR] if result.provenance.is_robust else []
    summary = [quantiles, *_fit(result), *feedback_tables(result)]
    return Document(f"A prior for {result.estimand.subject}", [result.headline], about, summary, sections)


def feedback_tables(prior: Prior) -> list[Table]:
    """What it means in an expert's own terms, or else what it is made of."""
    if prior.elicitation and prior.elicitation.outcome:
        return [examples_table(prior, prior.elicitation.outcome)]
    return [sources_table(prior)] if prior.sources else []


def sources_table(prior: Prior) -> Table:
    rows = []
    for depth, source in [(0, Source("Combined", prior)), *prior.tree]:
        low, median, high = source.prior.quantile([0.025, 0.5, 0.975])
        rows.append(
            [
                "· " * depth + source.name,
                _entered(source, prior) if depth else "",
                format_icc(median),
                format_interval(low, high),
                format_worth(worth(source.prior, USUAL_CLUSTER_SIZE)),
            ]
        )
    header = ["Source", "How it entered", "Median", "95% interval", worth_heading(prior, USUAL_CLUSTER_SIZE)]
    return Table("The sources, each under what it went into", header, rows)


def agreement_table(agreements: list[Agreement]) -> Table:
    ordered = sorted(agreements, key=lambda each: each.tail)
    shown = [each for place, each in enumerate(ordered) if place < _MOST_PAIRS or each.is_conflict]
    rows = [
        [each.first.name, each.second.name, format_tail(each.tail), "yes" if each.is_conflict else "no"]
        for each in shown
    ]
    caption = "Whether the sources conflict" + f" (the {len(shown)} pairs furthest apart)" * (len(shown) < len(ordered))
    return Table(caption, ["Source", "Against", "Probability", "Conflict"], rows)


def _entered(source: Source, prior: Prior) -> str:
    if source.is_data:
        return f"as data, to the power {source.weight:.3g}"
    wholes = (prior, *(each.prior for _, each in prior.tree))
    beside = next(whole.sources for whole in wholes if any(each is source for each in whole.sources))
    return "as the start" if any(each.is_data for each in beside) else f"pooled, {100 * source.weight:.3g}%"


def _combination(prior: Prior) -> list[Block]:
    if not prior.sources:
        return []
    agreements = [
        Agreement.of(*pair)
        for whole in (prior, *(source.prior for _, source in prior.tree))
        for pair in combinations([source for source in whole.sources if source.weight > 0 or source.is_data], 2)
    ]
    of_conflicts: list[Block] = [agreement_table(agreements), ABOUT_CONFLICTS] if agreements else []
    return [
        sources_table(prior),
        f"{_ABOUT_WEIGHTS} {ABOUT_WORTH}",
        Plot("sources", "The prior and its sources."),
        *of_conflicts,
    ]


def _record(prior: Prior) -> dict[str, list[Block]]:
    """The questions once, and then a section for each source that is not itself a combination."""
    leaves = [source for _, source in prior.tree if not source.prior.sources]
    records = [each.elicitation for each in (prior, *(source.prior for source in leaves)) if each.elicitation]
    asked: list[Block] = [Items(list(each)) for each in dict.fromkeys(r.questions for r in records if r.questions)]
    sections = {"What was asked": asked, "What was stated": _stated(prior)}
    for number, source in enumerate(leaves, start=1):
        origin = capitalised(source.prior.origin)
        sections[f"Source {number}: {source.name}"] = [f"{origin}.", *_stated(source.prior)]
    return sections


def _stated(prior: Prior) -> list[Block]:
    blocks: list[Block] = []
    if record := prior.elicitation:
        blocks += [f"Their background: {record.background}"] if record.background else []
        blocks += [f"Answered on {record.date}."] if record.date else []
        blocks += [f"Their reasons: “{record.reasons}”" if record.reasons else "No reasons were given."]
    return [*blocks, *_fit(prior)]


def _fit(prior: Prior) -> list[Table]:
    if prior.elicitation:
        return [answers_table(prior)]
    return [Table.of("How well it fits what was stated", prior.feedback)] if prior.judgements else []
