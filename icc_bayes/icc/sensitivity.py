"""The posterior under several priors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from icc_bayes.core.arguments import Rng, seed_from
from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import format_icc, format_interval, format_level, text_table
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, labelled
from icc_bayes.data.summary import DataSummary
from icc_bayes.distributions.parametric import beta
from icc_bayes.distributions.prior import Prior
from icc_bayes.icc.posterior_fitting import posterior
from icc_bayes.icc.report.posterior_wording import shown_as
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.inference.bayes.priors import checked_prior
from icc_bayes.model.quantities import K
from icc_bayes.render.document import Document, Plots
from icc_bayes.results.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class PriorSensitivity(Result):
    """One posterior for each prior, under its name."""

    names: tuple[str, ...]
    posteriors: tuple[Posterior, ...]
    notes: tuple[Note, ...]
    settings: dict[str, Any]
    seed: int

    @property
    def data(self) -> DataSummary:
        return self.posteriors[0].data

    @property
    def table(self) -> pd.DataFrame:
        """The posterior summaries, after each prior's name, scale and median."""
        tables = []
        for name, fit in zip(self.names, self.posteriors, strict=True):
            about = {"prior": name, "prior_scale": fit.prior.scale, "prior_median": fit.prior.quantile(0.5)}
            summary = fit.summary()
            tables.append(summary.assign(**about)[[*about, *summary.columns]])
        return pd.concat(tables, ignore_index=True).assign(note=[" ".join(notes) for notes in self.row_notes])

    @property
    def row_notes(self) -> list[Sequence[Note]]:
        of_all = _unlike_compare(self.posteriors[0])
        return [[*of_all, *notes] for fit in self.posteriors for notes in fit.row_notes]

    def document(self) -> Document:
        from icc_bayes.icc.report.analyses import sensitivity_document

        return sensitivity_document(self)

    def plots(self) -> Plots:
        from icc_bayes.icc.plots.available import data_plots

        return data_plots(self.data)

    def describe(self) -> str:
        first, table = self.posteriors[0], self.table
        rows = [
            (row.prior, row.group, *shown_as(row), format_icc(row.estimate), format_interval(row.low, row.high))
            for row in table[table["scale"] == first.for_planning.scale].itertuples()
        ]
        header = ("Prior", "Group", "Quantity", "Scale", "Median", f"{format_level(first.level)} credible interval")
        return f"{self.data.describe()}\n\n{text_table(header, rows)}"


def prior_sensitivity(
    data: Any,
    *,
    priors: Mapping[str, Prior] | Sequence[Prior] | None = None,
    engine: str = "quadrature",
    rng: Rng = None,
    **options: Any,
) -> PriorSensitivity:
    """Refit under the default prior and each of ``priors``, to show how much the answer owes to the choice.

    Without ``priors``, a uniform prior and one that favours small ICCs are tried; for a count, the same on k²/(1 + k²).
    Other keywords go to `posterior`, so the model is the Bayesian one unless ``method="robust"``, which is the one that
    `compare` recommends.
    """
    if "prior" in options:
        raise DataError("`prior` has no meaning here, as several are tried. List yours in `priors`.")
    if priors is None:
        named = []
    elif isinstance(priors, Mapping):
        named = [(str(name), checked_prior(prior)) for name, prior in priors.items()]
    elif isinstance(priors, Sequence):
        named = [(checked_prior(prior).label, prior) for prior in priors]
    else:
        raise DataError("`priors` must be a list of priors, or a dict from names to priors.")
    seed = seed_from(rng)
    default = posterior(data, engine=engine, rng=seed, **options)
    if priors is None and K in default.estimands:
        named = [("uniform", beta(1, 1, scale="k")), ("small k, Beta(1, 19)", beta(1, 19, scale="k"))]
    elif priors is None:
        named = [("uniform", beta(1, 1)), ("small ICCs, Beta(1, 19)", beta(1, 19))]
    fits = (default, *(posterior(data, prior=prior, engine=engine, rng=seed, **options) for _, prior in named))
    names, common = ("default", *(name for name, _ in named)), default.notes
    own = [
        labelled(name, note) for name, fit in zip(names, fits, strict=True) for note in fit.notes if note not in common
    ]
    settings = default.settings | {"priors": tuple(prior for _, prior in named)}
    return PriorSensitivity(names, fits, (*_unlike_compare(default), *common, *own), settings, seed)


def _unlike_compare(fit: Posterior) -> list[Note]:
    """Why the default row may not be the value that `compare` recommends."""
    notes, data = [], fit.data
    if fit.has_model:
        notes.append(
            Note(
                Code.NOT_THE_RECOMMENDED_MODEL,
                f"These posteriors are from the {fit.family.words.model} model, which assumes a shape for the "
                "clusters' effects. The recommended value is the robust posterior's, which does not, and may differ. "
                "To see how the prior sways that, set method='robust'.",
            )
        )
    if data.covariates:
        notes.append(
            Note(
                Code.NOT_THE_RECOMMENDED_MODEL,
                f"These posteriors are adjusted for {', '.join(data.covariates)}, and the recommended value is not.",
            )
        )
    if data.levels and len(data.levels.periods) > 2 and "structure" not in fit.settings:
        notes.append(
            Note(
                Code.NOT_THE_RECOMMENDED_MODEL,
                f"The structure here is {data.levels.structure}, and `compare` may choose another for its recommended "
                "value. Set `structure` to match it.",
            )
        )
    return notes
