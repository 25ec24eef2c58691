"""A family's other models. `compare` fits them by maximum likelihood, and `posterior` as Bayesian models."""

from dataclasses import replace

from icc_bayes.core.errors import DataError
from icc_bayes.data.clustered import ClusteredData
from icc_bayes.data.summary import DataSummary
from icc_bayes.inference.methods.method import PosteriorMethod, Variant
from icc_bayes.inference.methods.mixed import maximum_likelihood_variant
from icc_bayes.inference.models.model import Model
from icc_bayes.model.families import FAMILIES
from icc_bayes.model.families.family import Family


class OtherModel(PosteriorMethod):
    """Its name is that of one of a family's `alternatives`."""

    def for_one_level(self, family: Family) -> Variant | None:
        return maximum_likelihood_variant(family.alternatives[self.name]) if self.name in family.alternatives else None

    def modelled(self, data: ClusteredData) -> ClusteredData:
        if self.name not in data.family.alternatives:
            needed = FAMILIES[next(iter(self.variants))]
            raise DataError(
                f"Method {self.name!r} needs {needed.with_article}, and this is {data.family.with_article}."
            )
        data = replace(data, model=self.name)
        return Model.of(data.family).adapted(data)


class BetaBinomialMethod(OtherModel):
    name, title = "beta-binomial", "Beta-binomial"
    adjusts_within_clusters = False

    def clause(self, data: DataSummary) -> str:
        return "a beta-binomial model of cluster-level terms alone, with a profile likelihood interval"


class NegativeBinomialMethod(OtherModel):
    name, title = "negative-binomial", "Negative binomial"

    def clause(self, data: DataSummary) -> str:
        return "a random-intercept negative binomial model with a profile likelihood interval"
