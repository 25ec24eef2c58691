"""The one table of methods. `estimate`, `compare`, the command line and the simulations all read it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from icc_bayes.arguments import one_of
from icc_bayes.bayes.result import INTERVALS as CREDIBLE_INTERVALS
from icc_bayes.errors import DataError
from icc_bayes.estimators.anova import Ancova, Anova
from icc_bayes.estimators.base import Estimator
from icc_bayes.estimators.beta_binomial import BetaBinomialModel
from icc_bayes.estimators.cumulative_logit import CumulativeLogit
from icc_bayes.estimators.hayes_bennett import HayesBennett
from icc_bayes.estimators.layered.anova import NestedAnova
from icc_bayes.estimators.layered.base import LayeredEstimator
from icc_bayes.estimators.layered.gee import LayeredGee, one_level_gee
from icc_bayes.estimators.layered.logistic import LayeredLogistic
from icc_bayes.estimators.layered.reml import LayeredReml
from icc_bayes.estimators.logistic import Logistic
from icc_bayes.estimators.negative_binomial import NegativeBinomialModel
from icc_bayes.estimators.pairwise import FleissCuzick, PairCorrelation, Pearson
from icc_bayes.estimators.poisson import PoissonModel
from icc_bayes.estimators.reml import Reml
from icc_bayes.estimators.sample import Sample
from icc_bayes.family import Family, families
from icc_bayes.intervals import analytic
from icc_bayes.intervals.bootstrap import KINDS as BOOTSTRAP_INTERVALS
from icc_bayes.intervals.profile import profile
from icc_bayes.quantities import LATENT, MEDIAN_ODDS_RATIO, MEDIAN_RATE_RATIO, OBSERVED, RANK, Estimand, K
from icc_bayes.structures.layered import Layered

ANALYTIC_INTERVALS: dict[str, Callable[..., analytic.Limits]] = {
    "modified-wald": analytic.modified_wald,
    "linear": analytic.linear,
    "smith": analytic.smith,
    "f": analytic.f_ratio,
    "profile": profile,
}


@dataclass(frozen=True)
class Variant:
    """A method as it applies to one type of outcome. Its first interval, and its first ICC, are the defaults."""

    estimator: Callable[..., Estimator] | None  # None for a method that gives a posterior
    own_intervals: tuple[str, ...]
    estimands: tuple[Estimand, ...] = (OBSERVED,)
    options: tuple[str, ...] = ()
    median_ratio: Estimand | None = None  # given on request
    takes_estimand: bool = False  # its estimator gives several, from one fit
    needs_nesting: bool = False  # cells within clusters: no decay, and nobody measured again
    needs_cluster_terms: bool = False  # it cannot adjust for what varies within a cluster, as the periods do

    @property
    def intervals(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.own_intervals + (BOOTSTRAP_INTERVALS if self.estimator else ())))

    def bind(self, sample: Sample, estimand: Estimand, **options: Any) -> Estimator:
        assert self.estimator is not None
        return self.estimator(sample, **options, **({"estimand": estimand} if self.takes_estimand else {}))

    def bind_each(self, sample: Sample, estimands: Sequence[Estimand], **options: Any) -> list[Estimator]:
        first = self.bind(sample, estimands[0], **options)
        if isinstance(first, LayeredEstimator):
            return [first, *map(first.for_estimand, estimands[1:])]
        return [first, *(self.bind(sample, estimand, **options) for estimand in estimands[1:])]


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    adjusts: bool
    has_model: bool  # of the clusters' effects, which the data can contradict
    variants: dict[str, Variant]  # by the name of the family

    @property
    def first_variant(self) -> Variant:
        return next(iter(self.variants.values()))

    @property
    def gives_posterior(self) -> bool:
        return self.first_variant.estimator is None

    def variant(self, family: Family, structure: Layered | None = None) -> Variant:
        """``structure`` is for data with periods or sub-clusters."""
        able = variants_for(family, structure)
        if self.name in able:
            return able[self.name]
        if structure:
            raise DataError(f"Method {self.name!r} cannot fit {_limits(family, structure)}")
        raise DataError(
            f"Method {self.name!r} needs {outcomes_in_words(self.variants)}, and this is {family.with_article}. "
            f"These take one: {', '.join(map(repr, able))}."
        )

    def families_with(self, option: str) -> list[str]:
        return [family for family, variant in self.variants.items() if option in variant.options]


def outcomes_in_words(names: Iterable[str]) -> str:
    words = [families()[name].with_article for name in names]
    return f"{', '.join(words[:-1])} or {words[-1]}" if len(words) > 1 else "".join(words)


def _glmm(model: Callable[..., Estimator], estimands: tuple[Estimand, ...], median_ratio: Estimand) -> Variant:
    return Variant(model, ("profile",), estimands, ("nodes",), median_ratio, takes_estimand=True)


_GEE = Variant(one_level_gee, ("bca", "linear"), options=("link", "convention"))
_ROBUST = Variant(None, CREDIBLE_INTERVALS, options=("prior",))
_BAYES_OPTIONS = ("prior", "engine", "draws", "chains")

# Each method's name, its title, whether it adjusts for the arm and the covariates, and whether it has a model.
_ABOUT = (
    ("anova", "ANOVA", False, False),
    ("ancova", "ANCOVA", True, False),
    ("fleiss-cuzick", "Fleiss-Cuzick", False, False),
    ("pearson", "Pearson", False, False),
    ("hayes-bennett", "Hayes-Bennett", False, False),
    ("gee", "GEE", True, False),
    ("mixed", "Mixed model", True, True),
    ("beta-binomial", "Beta-binomial", True, True),
    ("negative-binomial", "Negative binomial", True, True),
    ("bayes", "Bayesian", True, True),
    ("robust", "Robust", True, False),
)
_MOMENTS = {
    "anova": Variant(Ancova, ("f", "linear", "smith")),
    "ancova": Variant(Ancova, ("f", "linear")),
    "pearson": Variant(PairCorrelation, ("bca",)),
    "gee": _GEE,
}
_RATES = {
    "hayes-bennett": Variant(HayesBennett, ("bca",), (K,)),
    "mixed": _glmm(PoissonModel, (K, OBSERVED), MEDIAN_RATE_RATIO),
    "negative-binomial": _glmm(NegativeBinomialModel, (K, OBSERVED), MEDIAN_RATE_RATIO),
    "bayes": Variant(None, CREDIBLE_INTERVALS, (K, OBSERVED), _BAYES_OPTIONS, MEDIAN_RATE_RATIO),
    "robust": replace(_ROBUST, estimands=(K,)),
}
_BY_FAMILY = {
    "binary": {
        "anova": Variant(Anova, ("modified-wald", "linear", "smith")),
        "ancova": Variant(Ancova, ("bca", "linear")),
        "fleiss-cuzick": Variant(FleissCuzick, ("modified-wald", "linear")),
        "pearson": Variant(Pearson, ("modified-wald", "linear")),
        "gee": _GEE,
        "mixed": _glmm(Logistic, (LATENT, OBSERVED), MEDIAN_ODDS_RATIO),
        "beta-binomial": Variant(BetaBinomialModel, ("profile",), needs_cluster_terms=True),
        "bayes": Variant(None, CREDIBLE_INTERVALS, (LATENT, OBSERVED), _BAYES_OPTIONS, MEDIAN_ODDS_RATIO),
        "robust": _ROBUST,
    },
    "continuous": _MOMENTS
    | {
        "mixed": Variant(Reml, ("profile",)),
        "bayes": Variant(None, CREDIBLE_INTERVALS, options=_BAYES_OPTIONS),
        "robust": _ROBUST,
    },
    "count": _MOMENTS | _RATES | {"robust": replace(_ROBUST, estimands=(K, OBSERVED))},
    "rate": _RATES,
    "ordinal": {name: replace(variant, estimands=(RANK,)) for name, variant in _MOMENTS.items()}
    | {
        "mixed": _glmm(CumulativeLogit, (LATENT,), MEDIAN_ODDS_RATIO),
        "bayes": Variant(None, CREDIBLE_INTERVALS, (LATENT,), _BAYES_OPTIONS, MEDIAN_ODDS_RATIO),
        "robust": replace(_ROBUST, estimands=(RANK,)),
    },
}
METHODS = {
    name: Method(name, title, adjusts, has_model, {key: rows[name] for key, rows in _BY_FAMILY.items() if name in rows})
    for name, title, adjusts, has_model in _ABOUT
}


_LAYERED_LINEAR = {
    "ancova": Variant(NestedAnova, ("bca",), needs_nesting=True),
    "gee": replace(_GEE, estimator=LayeredGee),
    "robust": _ROBUST,
}
# With several correlations, each estimand here stands for all of the structure's quantities on its scale.
_LAYERED = {
    "binary": _LAYERED_LINEAR
    | {
        "mixed": Variant(LayeredLogistic, ("profile",), (LATENT, OBSERVED), ("nodes",)),
        "bayes": Variant(None, CREDIBLE_INTERVALS, (LATENT, OBSERVED), _BAYES_OPTIONS),
    },
    "continuous": _LAYERED_LINEAR
    | {"mixed": Variant(LayeredReml, ("profile",)), "bayes": _BY_FAMILY["continuous"]["bayes"]},
    "count": _LAYERED_LINEAR,
    "ordinal": {name: replace(variant, estimands=(RANK,)) for name, variant in _LAYERED_LINEAR.items()},
}


def variants_for(family: Family, structure: Layered | None = None) -> dict[str, Variant]:
    """The methods that take this type of outcome and this structure, in the table's order."""
    is_layered = structure is not None and not structure.is_one_level
    rows = _LAYERED.get(family.name, {}) if is_layered else _BY_FAMILY[family.name]
    able = {name: rows[name] for name in METHODS if name in rows}
    if structure is None:
        return able
    if structure.is_one_level:
        return {name: each for name, each in able.items() if METHODS[name].adjusts and not each.needs_cluster_terms}
    return {
        name: replace(
            each,
            estimands=tuple(Estimand(q, scale) for _, scale in each.estimands for q in structure.quantities),
            takes_estimand=True,
        )
        for name, each in able.items()
        if not (each.needs_nesting and (structure.decays or structure.has_persons))
    }


def _limits(family: Family, structure: Layered) -> str:
    """The end of a sentence that says what cannot be fitted, and then what can."""
    able, with_persons = variants_for(family, structure), " with `person`" * structure.has_persons
    words = f"the structure {structure.name!r}{with_persons} to {family.with_article}."
    words += f" These can: {', '.join(map(repr, able))}." if able else ""
    if structure.is_one_level:
        return words
    return f"{words} With periods, more methods take structure='exchangeable' without `person`, if that is true enough."


def method_named(name: object) -> Method:
    return METHODS[one_of("`method`", name, METHODS)]


def chosen_methods(names: Iterable[str] | str | None, family: Family, structure: Layered | None = None) -> list[Method]:
    """The named methods in the table's order, or else all that take this type of outcome and this structure."""
    able = variants_for(family, structure)
    if structure and not able:
        raise DataError(f"No method can fit {_limits(family, structure)}")
    if names is None:
        return [METHODS[name] for name in able]
    wanted = {method_named(name).name for name in ([names] if isinstance(names, str) else names)}
    if not wanted:
        raise DataError(f"`methods` is empty; leave it out, or choose from {', '.join(METHODS)}.")
    return [method for method in METHODS.values() if method.name in wanted]


def title_of(name: str) -> str:
    """How a method is shown; a user's own model goes by the name it was given."""
    return METHODS[name].title if name in METHODS else name
