"""Which structure the data prefer, judged by the linear model that the robust method rests on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from icc_bayes.core.formatting import format_icc
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.core.threads import many_small_arrays
from icc_bayes.data import ClusteredData
from icc_bayes.inference.building import design_terms
from icc_bayes.inference.identifiability import checked_sample
from icc_bayes.inference.likelihood.normal.structured import StructuredReml
from icc_bayes.inference.moments.by_distance import correlation_by_distance
from icc_bayes.model.structures import STRUCTURES
from icc_bayes.model.structures.structure import Correlations

# In corrected log likelihood: likelihood ratios of about 3 and 20; and a 5% test of a variance on its boundary.
_WEAK, _STRONG, _ONE_MORE_VARIANCE = 1.0, 3.0, 1.35
_TIED = 1e-4
_FALSE_ALARMS, _MATTERS = 0.01, 0.1  # the chance of one over all distances; a share of the ICC


def structures_to_fit(data: ClusteredData, asked_for: str | None) -> list[ClusteredData]:
    """With two periods a decay is the nested exchangeable structure over again. None is fitted on a guessed order."""
    if asked_for or data.levels is None or data.levels.times is None:
        return [data]
    doubt = data.levels.summary.order_doubt
    can_decay = len(data.levels.times) > 2 and not doubt
    if doubt:
        data = replace(data, notes=(*data.notes, Note(Code.NO_DECAY_FITTED, f"No decay was fitted. {doubt}")))
    return [data.with_structure(name) for name, structure in STRUCTURES.items() if can_decay or not structure.decays]


@dataclass(frozen=True)
class StructureChoice:
    """``candidates`` are one data set with periods, under each structure. The covariates play no part."""

    candidates: Sequence[ClusteredData]

    @cached_property
    def chosen(self) -> int:
        """Never the exchangeable one, unless it is alone: it is either of the others at their most hopeful."""
        with_persistence = [i for i, model in enumerate(self._models) if model.structure.has_persistence] or [0]
        best = self._log_likelihoods[with_persistence].max()
        return next(i for i in with_persistence if not self._log_likelihoods[i] < best - _TIED)

    def table(self, factor: float) -> pd.DataFrame:
        """``factor`` is what the robust method divides the chosen structure's log likelihood by."""
        rows, behind = [], self._log_likelihoods - self._log_likelihoods[self.chosen]
        for index, (model, fit) in enumerate(zip(self._models, self._estimates, strict=True)):
            rows.append(
                {"structure": model.structure.name}
                | dict.fromkeys(("icc", "cac", "decay", "iac"), np.nan)
                | {name: float(fit.quantity(name)[0]) for name in model.structure.parameters}
                | {"log_likelihood": behind[index], "corrected": behind[index] / factor}
                | {"chosen": index == self.chosen}
            )
        return pd.DataFrame(rows)

    @cached_property
    @many_small_arrays()
    def by_distance(self) -> pd.DataFrame | None:
        """The observed correlations, and what each structure makes of them."""
        model, fit = self._models[self.chosen], self._estimates[self.chosen]
        levels = self.candidates[self.chosen].levels
        if model.structure.is_one_level or np.isnan(fit.icc[0]) or (levels and levels.summary.order_doubt):
            return None
        table = correlation_by_distance(model, fit)
        for model, fit in zip(self._models, self._estimates, strict=True):
            table[model.structure.name] = fit.icc * model.structure.between_cells(fit.persistence, table["distance"])
        return table

    @property
    def notes(self) -> list[Note]:
        """What was assumed of the periods' times bears on the choice, even if the decay lost."""
        assumed = [
            each.levels.spacing_notes for each in self.candidates if each.levels and each.levels.structure.decays
        ]
        chosen = self.candidates[self.chosen]
        return [*(note for notes in assumed for note in notes if note not in chosen.notes), *self.misfit_notes]

    @property
    def misfit_notes(self) -> list[Note]:
        """If the observed correlations depart from the chosen structure's by more than chance, and enough to matter."""
        table = self.by_distance
        if table is None or not table["observed"][0] > 2 * table["se"][0]:  # else there is no ICC to take shares of
            return []
        name, apart = self._models[self.chosen].structure.name, table.iloc[1:]
        critical = -stdtrit(np.maximum(apart["n_clusters"] - 1, 1), _FALSE_ALARMS / (2 * len(apart)))
        far = apart[apart["gap"].abs() > np.maximum(critical * apart["gap_se"], _MATTERS * table[name][0])]
        if far.empty:
            return []
        worst = far.loc[far["gap"].abs().idxmax()]
        return [
            Note(
                Code.STRUCTURE_MISFIT,
                f"The structure does not fit throughout: at a distance of {worst['distance']:.3g} the correlation is "
                f"{format_icc(worst['observed'])}, where {name} has {format_icc(worst[name])}. See the 'distance' "
                "plot, and size a trial under other values of the CAC or the decay too.",
                distance=worst["distance"],
                observed=worst["observed"],
                fitted=worst[name],
            )
        ]

    @cached_property
    def _models(self) -> list[StructuredReml]:
        return [StructuredReml(checked_sample(data, design_terms(data))) for data in self.candidates]

    @cached_property
    @many_small_arrays()
    def _estimates(self) -> list[Correlations]:
        return [model.correlations(np.asarray(model.full.parameters)) for model in self._models]

    @cached_property
    def _log_likelihoods(self) -> np.ndarray:
        fits = zip(self._models, self._estimates, strict=True)
        return np.array([np.nan if np.isnan(fit.icc[0]) else -model.regression(fit)[0][0] / 2 for model, fit in fits])


def close_call(table: pd.DataFrame | None) -> list[Note]:
    """For a plan, if the other structure with a persistence fits about as well."""
    if table is None:
        return []
    rivals = table[~table["chosen"] & (table["structure"] != "exchangeable") & (table["corrected"] > -_WEAK)]
    return [
        Note(
            Code.STRUCTURES_CLOSE,
            f"The earlier data fit the structure {rival!r} about as well. For a trial of many periods, compare them "
            "again with that `structure`, and size it under both.",
        )
        for rival in rivals["structure"]
    ]


def verdict(table: pd.DataFrame | None) -> list[str]:
    """`StructureChoice.table` in a sentence or two."""
    if table is None or len(table) < 2:
        return []
    chosen = table.loc[table["chosen"], "structure"].item()
    leads = -table.loc[~table["chosen"]].set_index("structure")["corrected"]
    if leads.isna().any():
        return [f"The structures could not be compared, as not all could be fitted. Structure {chosen} is recommended."]
    sentences = []
    for rival, lead in leads.drop("exchangeable").items():
        by = f"by {lead:,.1f} in corrected log likelihood"
        if lead < _WEAK:
            sentences.append(
                f"The data hardly tell the structures {chosen} and {rival} apart: the first leads {by}. If your trial "
                f"has many periods, size it under both."
            )
        else:
            sentences.append(
                f"The data {'strongly' if lead > _STRONG else 'somewhat'} prefer {chosen} to {rival}, {by}."
            )
    if (lead := leads["exchangeable"]) > _ONE_MORE_VARIANCE:
        return [*sentences, f"The exchangeable structure fits worse than {chosen}, by {lead:,.1f}."]
    return [
        *sentences,
        f"The exchangeable structure fits about as well as {chosen}. It is not recommended, as it takes the CAC to be "
        "exactly 1, which undersizes a trial of several periods if it is less.",
    ]
