"""The keywords of a Bayesian fit, checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from icc_bayes.core import limits
from icc_bayes.core.arguments import one_of, whole_number
from icc_bayes.core.errors import DataError
from icc_bayes.data import ClusteredData
from icc_bayes.distributions.prior import Prior
from icc_bayes.inference.bayes.priors import checked_prior, default_prior
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import OTHER_CORRELATIONS, Estimand

ENGINES = ("pymc", "quadrature")

Priors = Prior | Sequence[Prior] | None


@dataclass(frozen=True)
class BayesOptions:
    given_prior: Prior | None  # for the ICC, or k
    engine: str
    draws: int
    chains: int
    other_priors: tuple[Prior, ...] = ()  # for the CAC, the decay or the IAC

    @classmethod
    def checked(cls, prior: Priors = None, engine: str = "pymc", draws: int = 1000, chains: int = 4) -> "BayesOptions":
        chains = whole_number("`chains`", chains, 2, 100)
        draws = whole_number(f"With {chains} chains, `draws`", draws, 10, limits.DRAWS // chains)
        given = [] if prior is None else prior if isinstance(prior, list | tuple) else [prior]
        by_quantity: dict[str, Prior] = {}
        for each in map(checked_prior, given):
            if each.scale == "icc_between":
                raise DataError("The between-cell ICC follows from the ICC and the CAC. Give priors for those.")
            if (quantity := each.scale if each.scale in OTHER_CORRELATIONS else "icc") in by_quantity:
                raise DataError(f"`prior` holds two for {each.estimand.subject}. Give one, or join them with `pool`.")
            by_quantity[quantity] = each
        main = by_quantity.pop("icc", None)
        return cls(main, one_of("`engine`", engine, ENGINES), draws, chains, tuple(by_quantity.values()))

    def prior(self, estimand: Estimand) -> Prior:
        return self.given_prior or default_prior(estimand)

    def refuse_unused(self, *fitted: ClusteredData) -> None:
        """Every prior must serve one of the structures that are ``fitted``."""
        if self.given_prior:
            Outcome.of(fitted[0].family).scale_of(self.given_prior)
        able = {name for data in fitted for name in data.structure.parameters}
        needs = {"cac": "`subcluster`, or `period` and the structure 'nested-exchangeable'", "iac": "`person`"}
        needs |= {"decay": "`period` and the structure 'decay'"}
        if (levels := fitted[0].levels) and levels.summary.order_doubt:
            needs["decay"] = f"the structure 'decay', and `period_order` for the order of {levels.summary.cell!r}"
        for prior in self.other_priors:
            if prior.scale not in able:
                raise DataError(f"A prior for {prior.estimand.subject} needs {needs[prior.scale]}. Or leave it out.")

    def refuse_engine(self, sample: Sample) -> None:
        """If it cannot fit the Bayesian model to this sample."""
        if self.engine == "quadrature" and not sample.structure.is_one_level and not sample.family.has_units:
            raise DataError(
                f"Engine 'quadrature' has no {sample.family.words.model} model of periods or sub-clusters. "
                "Use engine 'pymc'."
            )

    @property
    def priors(self) -> tuple[Prior, ...]:
        """All that were given."""
        return (*filter(None, [self.given_prior]), *self.other_priors)

    @property
    def prior_settings(self) -> dict[str, Any]:
        """The keyword `prior`, as it would be given again."""
        return {"prior": self.priors if len(self.priors) > 1 else self.priors[0]} if self.priors else {}

    @property
    def engine_settings(self) -> dict[str, Any]:
        return {"engine": self.engine, "draws": self.draws, "chains": self.chains}
