"""A questionnaire for experts: one HTML file that needs no server and no network."""

import base64
import hashlib
import json
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from icc_bayes.core.errors import DataError
from icc_bayes.core.files import FilePath, write_whole
from icc_bayes.core.formatting import format_icc, printable
from icc_bayes.core.notes import Note
from icc_bayes.distributions.spread import EXAMPLE_SHARES, ClusterOutcome
from icc_bayes.render.document import Document, Items, Table
from icc_bayes.render.html import templates
from icc_bayes.results.result import Result

QUESTIONS = {"best": 0.5, "narrowest": 0.05, "widest": 0.95}  # with the chance that the clusters lie no further apart
_LONGEST = 300  # characters of any wording
_PICTURES = 160  # between which the page interpolates
_SHOWN_VALUES = {"icc": (0.005, 0.02, 0.05, 0.1, 0.2), "k": (0.1, 0.2, 0.3, 0.5, 0.8)}
_EXPLAINED = {"icc": (0.002, 0.25), "k": (0.05, 0.7)}  # two extremes, so that neither anchors the answer


@dataclass(frozen=True, eq=False, repr=False)
class Questionnaire(Result):
    """Save it as .html to send it. `from_answers` reads what comes back.

    Attributes
    ----------
    table : DataFrame
        For the statistician: the range from ``low`` to ``high`` that some ICCs, or values of k, would give.
    """

    settings: dict[str, Any]  # the keywords of `questionnaire`, which every answer carries back
    notes: tuple[Note, ...] = ()

    columns_in_units = ("low", "high")

    @property
    def outcome(self) -> ClusterOutcome:
        numbers = {name: self.settings[name] for name in ("prevalence", "rate", "mean", "sd", "cluster_size")}
        return ClusterOutcome.checked(**numbers)

    @property
    def table(self) -> pd.DataFrame:
        quantity = self.outcome.estimand.quantity
        low, high = self.outcome.middle(np.array(_SHOWN_VALUES[quantity])).T
        return pd.DataFrame({quantity: _SHOWN_VALUES[quantity], "low": low, "high": high})

    @property
    def context(self) -> list[str]:
        """What the expert is told before the questions."""
        outcome, words = self.outcome, self.settings
        clusters, people = words["clusters"], words["people"]
        sentences = [
            f"Think of {clusters} like those in the trial, giving usual care. Across all of them, {words['outcome']} "
            f"{'averages' if outcome.sd else 'is'} about {self._with_unit(outcome.as_stated(outcome.overall))}."
        ]
        if outcome.sd:
            ends = outcome.overall + outcome.sd * ndtri(np.array([0.1, 0.9]))
            low, high = (f"{round(end, outcome.decimals - 1):,.10g}" for end in ends)
            sentences.append(
                f"Individual {people} mostly range from {low} to {self._with_unit(high)}. We are asking about the "
                f"averages of whole {clusters}, which lie closer together."
            )
        if outcome.cluster_size is None:
            sentences.append("We mean each one's usual figure, and not one good or bad spell.")
        elif outcome.rate:
            events = f"{float(f'{outcome.rate * outcome.cluster_size:.2g}'):,.10g}"
            sentences.append(f"Think of the figures you would see in an audit that found about {events} cases in each.")
        else:
            size = f"{outcome.cluster_size:,.0f}"
            sentences.append(f"Think of the figures you would see in an audit of about {size} {people} in each.")
        return sentences

    @property
    def questions(self) -> dict[str, str]:
        clusters = self.settings["clusters"]
        return {
            "best": f"Picture 20 {clusters}. Set aside the 2 lowest and the 2 highest. Between what figures would the "
            "other 16 lie?",
            "narrowest": f"The {clusters} may be more alike than you think. What is the narrowest range that you could "
            "believe for the middle 16? There should be only a 1 in 20 chance that it is narrower still.",
            "widest": f"The {clusters} may differ more than you think. What is the widest range that you could believe "
            "for the middle 16? There should be only a 1 in 20 chance that it is wider still.",
        }

    @property
    def html(self) -> str:
        """The page to send."""
        folder = files("icc_bayes.priors") / "templates"
        script = (folder / "questionnaire.js").read_text(encoding="utf-8")
        return (
            templates("icc_bayes.priors")
            .get_template("questionnaire.html")
            .render(
                words=self.settings,
                context=self.context,
                questions=self.questions,
                suffix="%" if self.outcome.prevalence else self.settings["unit"],
                may_be_negative=self.outcome.bounds[0] < 0,
                settings=base64.urlsafe_b64encode(json.dumps(self.settings).encode()).decode(),
                pictures=json.dumps(self._pictures()),
                script=script,
                script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            )
        )

    def document(self) -> Document:
        outcome = self.outcome
        rows = [
            [format_icc(value), f"{outcome.shown(low)} to {outcome.shown(high)}"]
            for value, low, high in self.table.itertuples(index=False)
        ]
        table = Table("What an answer would mean", [outcome.estimand.symbol, "Middle 16 of 20"], rows)
        answer = f"A questionnaire on how far apart {self.settings['clusters']} lie. Save it as .html, and send that."
        asked = [" ".join(self.context), *self.questions.values()]
        return Document("A questionnaire for experts", [answer], asked, [table], {"It asks": [Items(asked), table]})

    def save(self, path: FilePath) -> Path:
        """As .html it is the page to send. The other formats are those of any result."""
        return write_whole(path, self.html) if Path(path).suffix.lower() == ".html" else super().save(path)

    def _with_unit(self, number: str) -> str:
        return number if self.outcome.prevalence else f"{number} {self.settings['unit']}".strip()

    def _pictures(self) -> dict[str, Any]:
        """All that the page needs to draw and to check, in the units that it shows. It works out no statistics."""
        outcome = self.outcome
        most = outcome.value_for(0.99 * outcome.widest)
        values = most * np.linspace(0, 1, _PICTURES) ** (1 if outcome.rate else 2)
        explained = np.minimum(_EXPLAINED[outcome.estimand.quantity], most)
        unit = outcome.multiplier

        def rounded(array: Any) -> Any:
            return np.round(unit * np.asarray(array), outcome.decimals + 3).tolist()

        return {
            "overall": float(f"{unit * outcome.overall:.12g}"),
            "bounds": [None if np.isinf(end) else unit * end for end in outcome.bounds],
            "decimals": outcome.decimals,
            "chance": unit * outcome.chance_width * (1 + 1e-9),
            "ranges": rounded(outcome.middle(values)),
            "clusters": rounded(outcome.quantiles(values, EXAMPLE_SHARES)),
            "explained": rounded(outcome.quantiles(explained, EXAMPLE_SHARES)),
        }


def questionnaire(
    outcome: str,
    *,
    prevalence: float | None = None,
    mean: float | None = None,
    sd: float | None = None,
    rate: float | None = None,
    unit: str = "",
    clusters: str = "clusters",
    people: str = "people",
    cluster_size: float | None = None,
    trial: str = "",
    contact: str = "",
) -> Questionnaire:
    """A page that asks an expert how far apart the clusters lie, with no statistics in its wording.

    It asks for a best guess, and for the narrowest and the widest range that are plausible. Save it as .html.

    Parameters
    ----------
    outcome : str
        A phrase such as "the percentage of girls vaccinated" or "systolic blood pressure".
    prevalence, mean, sd, rate, cluster_size : float, optional
        As in `from_spread`. A continuous outcome needs both ``mean`` and ``sd``.
    unit : str, optional
        Of a mean or a rate, such as "mmHg" or "per 100 child-years".
    clusters, people : str
        What the experts call them, in the plural.
    trial : str, optional
        The trial's name.
    contact : str, optional
        To whom the answers go.

    Examples
    --------
    >>> page = questionnaire("the percentage of girls vaccinated", prevalence=0.45, clusters="practices")
    >>> page.questions["best"]
    'Picture 20 practices. Set aside the 2 lowest and the 2 highest. Between what figures would the other 16 lie?'
    """
    described = ClusterOutcome.checked(prevalence, rate, mean, sd, cluster_size=cluster_size)
    if not described.has_overall:
        raise DataError("Give the outcome's `mean` as well as its `sd`, as the experts answer in its own units.")
    if described.chance_width >= 0.9 * described.widest:
        raise DataError(
            "In clusters this small, chance alone would explain nearly any spread. Ask about larger ones, or leave "
            "`cluster_size` out to ask about their true values."
        )
    words = {
        "outcome": outcome,
        "unit": unit,
        "clusters": clusters,
        "people": people,
        "trial": trial,
        "contact": contact,
    }
    for name, text in words.items():
        is_needed = name in ("outcome", "clusters", "people")
        if not isinstance(text, str) or len(text) > _LONGEST or (is_needed and not text.strip()):
            raise DataError.about(name, f"must be a phrase of at most {_LONGEST} characters; got {text!r:.80}.")
    numbers = {name: getattr(described, name) for name in ("prevalence", "mean", "sd", "rate", "cluster_size")}
    return Questionnaire({name: printable(text).strip() for name, text in words.items()} | numbers)
