"""The one table of methods. `estimate`, `compare`, the command line and the simulations all read it."""

from collections.abc import Callable, Iterable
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
    is_layered: bool = False

    @property
    def intervals(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.own_intervals + (BOOTSTRAP_INTERVALS if self.estimator else ())))

    def bind(self, sample: Sample, estimand: Estimand, **options: Any) -> Estimator:
        assert self.estimator is not None
        has_several = self.median_ratio or self.is_layered
        return self.estimator(sample, **options, **({"estimand": estimand} if has_several else {}))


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
        if structure:
            return _layered_variant(self.name, family, structure)
        if family.name not in self.variants:
            able = ", ".join(repr(method.name) for method in METHODS.values() if family.name in method.variants)
            raise DataError(
                f"Method {self.name!r} needs {outcomes_in_words(self.variants)}, and this is {family.with_article}. "
                f"These take one: {able}."
            )
        return self.variants[family.name]

    def families_with(self, option: str) -> list[str]:
        return [family for family, variant in self.variants.items() if option in variant.options]


def outcomes_in_words(names: Iterable[str]) -> str:
    words = [families()[name].with_article for name in names]
    return f"{', '.join(words[:-1])} or {words[-1]}" if len(words) > 1 else "".join(words)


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
    "mixed": Variant(PoissonModel, ("profile",), (K, OBSERVED), ("nodes",), MEDIAN_RATE_RATIO),
    "negative-binomial": Variant(NegativeBinomialModel, ("profile",), (K, OBSERVED), ("nodes",), MEDIAN_RATE_RATIO),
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
        "mixed": Variant(Logistic, ("profile",), (LATENT, OBSERVED), ("nodes",), MEDIAN_ODDS_RATIO),
        "beta-binomial": Variant(BetaBinomialModel, ("profile",)),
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
        "mixed": Variant(CumulativeLogit, ("profile",), (LATENT,), ("nodes",), MEDIAN_ODDS_RATIO),
        "bayes": Variant(None, CREDIBLE_INTERVALS, (LATENT,), _BAYES_OPTIONS, MEDIAN_ODDS_RATIO),
        "robust": replace(_ROBUST, estimands=(RANK,)),
    },
}
METHODS = {
    name: Method(name, title, adjusts, has_model, {key: rows[name] for key, rows in _BY_FAMILY.items() if name in rows})
    for name, title, adjusts, has_model in _ABOUT
}


_LAYERED_MOMENTS = {
    "ancova": Variant(NestedAnova, ("bca",)),
    "gee": replace(_GEE, estimator=LayeredGee),
}
# With several correlations, each estimand here stands for all of the structure's quantities on its scale.
_LAYERED = {
    "binary": _LAYERED_MOMENTS | {"mixed": Variant(LayeredLogistic, ("profile",), (LATENT, OBSERVED), ("nodes",))},
    "continuous": _LAYERED_MOMENTS | {"mixed": Variant(LayeredReml, ("profile",))},
    "count": _LAYERED_MOMENTS,
    "ordinal": {name: replace(variant, estimands=(RANK,)) for name, variant in _LAYERED_MOMENTS.items()},
}


def _layered_variant(name: str, family: Family, structure: Layered) -> Variant:
    if structure.is_one_level:  # the beta-binomial cannot take terms that vary within a cluster, as the periods do
        rows = _BY_FAMILY[family.name]
        able = {each: rows[each] for each in rows if METHODS[each].adjusts and each != "beta-binomial"}
    else:
        is_nested = not (structure.decays or structure.has_persons)
        able = {
            each: replace(
                variant,
                estimands=tuple(Estimand(q, scale) for _, scale in variant.estimands for q in structure.quantities),
                is_layered=True,
            )
            for each, variant in _LAYERED.get(family.name, {}).items()
            if is_nested or each != "ancova"
        }
    if name in able:
        return able[name]
    remedy = f"These can: {', '.join(map(repr, able))}." if able else "None can yet."
    if not structure.is_one_level:
        remedy += " With periods, more methods take structure='exchangeable' without `person`, if that is true enough."
    with_persons = " with `person`" * structure.has_persons
    raise DataError(
        f"Method {name!r} cannot fit the structure {structure.name!r}{with_persons} to {family.with_article}. {remedy}"
    )


def method_named(name: object) -> Method:
    return METHODS[one_of("`method`", name, METHODS)]


def chosen_methods(names: Iterable[str] | str | None, family: Family) -> list[Method]:
    """The named methods in the table's order, or else all that take this type of outcome."""
    if names is None:
        return [method for method in METHODS.values() if family.name in method.variants]
    wanted = {method_named(name).name for name in ([names] if isinstance(names, str) else names)}
    if not wanted:
        raise DataError(f"`methods` is empty; leave it out, or choose from {', '.join(METHODS)}.")
    return [method for method in METHODS.values() if method.name in wanted]


def title_of(name: str) -> str:
    """How a method is shown; a user's own model goes by the name it was given."""
    return METHODS[name].title if name in METHODS else name
