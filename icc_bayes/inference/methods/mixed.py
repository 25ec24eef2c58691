"""The family's usual mixed model, by maximum likelihood ("mixed") and as a Bayesian model ("bayes")."""

from typing import Any

from icc_bayes.data.summary import DataSummary
from icc_bayes.inference.bayes.options import BayesOptions
from icc_bayes.inference.intervals.credible import CREDIBLE_INTERVALS
from icc_bayes.inference.methods.method import Method, PosteriorMethod, Variant
from icc_bayes.inference.models.model import Model
from icc_bayes.model.families.family import Family
from icc_bayes.model.structures.structure import Structure

_BAYES_OPTIONS = ("prior", "engine", "draws", "chains")


class MixedMethod(Method):
    name, title = "mixed", "Mixed model"
    has_model = True

    def for_one_level(self, family: Family) -> Variant | None:
        return maximum_likelihood_variant(family)

    def for_several_correlations(self, family: Family, structure: Structure) -> Variant | None:
        model = Model.of(family)
        if model.structured_estimator is None:
            return None
        return Variant(model.structured_estimator, ("profile",), family.estimands, model.estimator_options)

    def counts_lost_df(self, family: Family) -> bool:
        """REML does, and maximum likelihood does not."""
        return family.has_units

    def clause(self, data: DataSummary) -> str:
        model, structure = data.family.words.mixed_model, data.structure
        if structure.other_parameters:
            model = model.replace(
                "adaptive quadrature", "nested quadrature" if structure.is_nested else "Laplace's method"
            )
        return f"a {structure.kind_of_model} {model} with a profile likelihood interval"


class BayesMethod(PosteriorMethod):
    name, title = "bayes", "Bayesian"
    mid_sentence, posterior_name = "the Bayesian model", "posterior"
    gives_posterior = True
    study_options = ("prior",)

    def for_one_level(self, family: Family) -> Variant | None:
        return Variant(None, CREDIBLE_INTERVALS, family.estimands, _BAYES_OPTIONS, family.median_ratio)

    def for_several_correlations(self, family: Family, structure: Structure) -> Variant | None:
        if Model.of(family).structured_estimator is None:
            return None
        return Variant(None, CREDIBLE_INTERVALS, family.estimands, _BAYES_OPTIONS)

    def clause(self, data: DataSummary) -> str:
        return f"Bayesian {data.structure.kind_of_model} {data.family.words.model} model"

    def settings(self, options: BayesOptions) -> dict[str, Any]:
        return options.prior_settings | options.engine_settings  # as it is the default method


def maximum_likelihood_variant(family: Family) -> Variant:
    model, gives_several = Model.of(family), family.median_ratio is not None
    return Variant(
        model.estimator, ("profile",), family.estimands, model.estimator_options, family.median_ratio, gives_several
    )
