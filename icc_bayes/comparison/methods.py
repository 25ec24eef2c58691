"""The one table of methods. `estimate`, `compare`, the command line and the simulations all read it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from icc_bayes.arguments import one_of
from icc_bayes.bayes.result import INTERVALS as CREDIBLE_INTERVALS
from icc_bayes.errors import DataError
from icc_bayes.estimators.anova import Ancova, Anova
from icc_bayes.estimators.base import Estimator
from icc_bayes.estimators.gee import Gee
from icc_bayes.estimators.logistic import Logistic
from icc_bayes.estimators.pairwise import FleissCuzick, PairCorrelation, Pearson
from icc_bayes.estimators.reml import Reml
from icc_bayes.estimators.sample import Sample
from icc_bayes.intervals import analytic
from icc_bayes.intervals.bootstrap import KINDS as BOOTSTRAP_INTERVALS
from icc_bayes.intervals.profile import profile

ANALYTIC_INTERVALS: dict[str, Callable[..., analytic.Limits]] = {
    "modified-wald": analytic.modified_wald,
    "linear": analytic.linear,
    "smith": analytic.smith,
    "f": analytic.f_ratio,
    "profile": profile,
}


@dataclass(frozen=True)
class Variant:
    """A method as it applies to one type of outcome. The first interval and the first scale are the defaults."""

    estimator: Callable[..., Estimator] | None  # None for a method that gives a posterior
    own_intervals: tuple[str, ...]
    scales: tuple[str, ...] = ("observed",)
    options: tuple[str, ...] = ()

    @property
    def intervals(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.own_intervals + (BOOTSTRAP_INTERVALS if self.estimator else ())))

    def bind(self, sample: Sample, scale: str, **options: Any) -> Estimator:
        assert self.estimator is not None
        return self.estimator(sample, **options, **({"scale": scale} if len(self.scales) > 1 else {}))


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    adjusts: bool
    variants: dict[str, Variant]  # by the name of the family

    @property
    def first_variant(self) -> Variant:
        return next(iter(self.variants.values()))

    @property
    def gives_posterior(self) -> bool:
        return self.first_variant.estimator is None

    def variant(self, outcome_type: str) -> Variant:
        if outcome_type not in self.variants:
            needed = " or ".join(self.variants)
            raise DataError(
                f"Method {self.name!r} needs a {needed} outcome, and this one is {outcome_type}. Use 'anova'."
            )
        return self.variants[outcome_type]

    def outcome_types_with(self, option: str) -> list[str]:
        return [outcome_type for outcome_type, variant in self.variants.items() if option in variant.options]


_BOTH_SCALES = ("latent", "observed")
_GEE = Variant(Gee, ("bca", "linear"), options=("link", "convention"))
_ROBUST = Variant(None, CREDIBLE_INTERVALS, options=("prior",))
_BAYES_OPTIONS = ("prior", "engine", "draws", "chains")

# Each method's name, its title, and whether it adjusts for the arm and the covariates.
_ABOUT = (
    ("anova", "ANOVA", False),
    ("ancova", "ANCOVA", True),
    ("fleiss-cuzick", "Fleiss-Cuzick", False),
    ("pearson", "Pearson", False),
    ("gee", "GEE", True),
    ("mixed", "Mixed model", True),
    ("bayes", "Bayesian", True),
    ("robust", "Robust", True),
)
_BY_FAMILY = {
    "binary": {
        "anova": Variant(Anova, ("modified-wald", "linear", "smith")),
        "ancova": Variant(Ancova, ("bca", "linear")),
        "fleiss-cuzick": Variant(FleissCuzick, ("modified-wald", "linear")),
        "pearson": Variant(Pearson, ("modified-wald", "linear")),
        "gee": _GEE,
        "mixed": Variant(Logistic, ("profile",), _BOTH_SCALES, ("nodes",)),
        "bayes": Variant(None, CREDIBLE_INTERVALS, _BOTH_SCALES, _BAYES_OPTIONS),
        "robust": _ROBUST,
    },
    "continuous": {
        "anova": Variant(Ancova, ("f", "linear", "smith")),
        "ancova": Variant(Ancova, ("f", "linear")),
        "pearson": Variant(PairCorrelation, ("bca",)),
        "gee": _GEE,
        "mixed": Variant(Reml, ("profile",)),
        "bayes": Variant(None, CREDIBLE_INTERVALS, options=_BAYES_OPTIONS),
        "robust": _ROBUST,
    },
}
METHODS = {
    name: Method(name, title, adjusts, {family: rows[name] for family, rows in _BY_FAMILY.items() if name in rows})
    for name, title, adjusts in _ABOUT
}


def method_named(name: object) -> Method:
    return METHODS[one_of("`method`", name, METHODS)]


def chosen_methods(names: Iterable[str] | str | None, outcome_type: str) -> list[Method]:
    """The named methods in the table's order, or else all that take this type of outcome."""
    if names is None:
        return [method for method in METHODS.values() if outcome_type in method.variants]
    wanted = {method_named(name).name for name in ([names] if isinstance(names, str) else names)}
    if not wanted:
        raise DataError(f"`methods` is empty; leave it out, or choose from {', '.join(METHODS)}.")
    return [method for method in METHODS.values() if method.name in wanted]


def title_of(name: str) -> str:
    """How a method is shown; a user's own model goes by the name it was given."""
    return METHODS[name].title if name in METHODS else name
