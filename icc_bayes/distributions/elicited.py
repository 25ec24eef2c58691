"""The record of an elicitation: who was asked what, what they answered, and why."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from icc_bayes.core.formatting import format_icc, format_level
from icc_bayes.core.saving import Record
from icc_bayes.distributions.spread import EXAMPLE_LEVELS, EXAMPLE_SHARES, ClusterOutcome
from icc_bayes.render.document import Table

if TYPE_CHECKING:
    from icc_bayes.distributions.prior import Prior


@dataclass(frozen=True)
class StatedSpread(Record):
    """With this probability, the clusters lie no further apart than this."""

    probability: float
    width: float
    ends: tuple[float, float] | None = None


@dataclass(frozen=True)
class Elicitation(Record):
    """An expert's ``spreads``, or their ``chips`` between ``edges``, which are widths if there is an ``outcome``."""

    topic: str  # what was judged, as a phrase for the protocol
    expert: str = ""
    reasons: str = ""
    outcome: ClusterOutcome | None = None
    spreads: tuple[StatedSpread, ...] = ()
    edges: tuple[float, ...] = ()
    chips: tuple[float, ...] = ()
    questions: tuple[str, ...] = ()  # word for word, if a questionnaire asked them
    background: str = ""  # the expert's role or experience
    date: str = ""

    @property
    def in_words(self) -> str:
        return f"the judgement of {self.expert or 'an expert'} about {self.topic}"


def spread_topic(outcome: ClusterOutcome, clusters: str = "clusters") -> str:
    if outcome.sd:
        given = f"an SD of {outcome.sd:g} between people"
    else:
        given = f"an overall {'prevalence' if outcome.prevalence else 'rate'} of {outcome.as_stated(outcome.overall)}"
    if size := outcome.cluster_size:
        given += ", and allowing for chance in " + (f"an exposure of {size:g}" if outcome.rate else f"{size:g} people")
    return (
        f"how far apart the {outcome.noun}s of the middle {format_level(outcome.share)} of {clusters} lie, "
        f"given {given}"
    )


def answers_table(prior: "Prior") -> Table:
    """What an expert stated, beside what the fit makes of it."""
    record = prior.elicitation
    assert record is not None
    outcome, symbol = record.outcome, prior.estimand.symbol
    if outcome is None or not record.spreads:
        shown = outcome.as_stated if outcome else "{:g}".format
        values = [_value_or_bound(outcome, edge) for edge in record.edges] if outcome else record.edges
        bins = zip(record.edges[:-1], record.edges[1:], record.chips, np.diff(prior.cdf(values)), strict=True)
        rows = [
            [f"{shown(low)} to {shown(high)}", f"{chips:g}", f"{chips / sum(record.chips):.0%}", f"{fitted:.0%}"]
            for low, high, chips, fitted in bins
        ]
        return Table("The chips, and the fit", ["Width" if outcome else symbol, "Chips", "Stated", "Fitted"], rows)
    rows = []
    for stated in record.spreads:
        value = _value_or_bound(outcome, stated.width)
        rows.append(
            [
                format_level(stated.probability),
                " to ".join(map(outcome.as_stated, stated.ends)) if stated.ends else outcome.as_stated(stated.width),
                format_icc(value) if value else "0 (within chance)",
                " to ".join(map(outcome.shown, outcome.middle(prior.quantile([stated.probability]))[0])),
            ]
        )
    header = ["Chance of no wider", "Stated", f"As {'an' if prior.estimand.is_icc else 'a'} {symbol}", "Fitted range"]
    return Table("The answers, and the fit", header, rows)


def examples_table(prior: "Prior", outcome: ClusterOutcome) -> Table:
    values = prior.quantile(list(EXAMPLE_LEVELS.values()))
    clusters = outcome.quantiles(values, EXAMPLE_SHARES, prior.scale)
    rows = [
        [f"{name} ({format_level(level)})", format_icc(value), " ".join(outcome.shown(x).rstrip("%") for x in row)]
        for (name, level), value, row in zip(EXAMPLE_LEVELS.items(), values, clusters, strict=True)
    ]
    header = ["Prior's quantile", prior.estimand.symbol, f"{outcome.noun.capitalize()}s of twenty example clusters"]
    return Table("What the prior implies", header, rows)


def _value_or_bound(outcome: ClusterOutcome, width: float) -> float:
    if width <= outcome.chance_width:
        return 0.0
    return outcome.value_for(width) if width < outcome.widest else outcome.estimand.range[1]
