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
from icc_bayes.estimators.pairwise import FleissCuzick, Pearson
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
    binary: Variant
    continuous: Variant | None

    @property
    def gives_posterior(self) -> bool:
        return self.binary.estimator is None

    def variant(self, outcome_type: str) -> Variant:
        variant = self.binary if outcome_type == "binary" else self.continuous
        if variant is None:
            raise DataError(f"Method {self.name!r} needs a binary outcome, and this one is continuous. Use 'anova'.")
        return variant


_BOTH_SCALES = ("latent", "observed")
_GEE = Variant(Gee, ("bca", "linear"), options=("link", "convention"))
_ROBUST = Variant(None, CREDIBLE_INTERVALS, options=("prior",))
_BAYES_OPTIONS = ("prior", "engine", "draws", "chains")

METHODS = {
    method.name: method
    for method in (
        Method("anova", "ANOVA", False, Variant(Anova, ("modified-wald", "linear", "smith")),
               Variant(Anova, ("f", "linear", "smith"))),
        Method("ancova", "ANCOVA", True, Variant(Ancova, ("bca", "linear")), Variant(Ancova, ("f", "linear"))),
        Method("fleiss-cuzick", "Fleiss-Cuzick", False, Variant(FleissCuzick, ("modified-wald", "linear")), None),
        Method("pearson", "Pearson", False, Variant(Pearson, ("modified-wald", "linear")), Variant(Pearson, ("bca",))),
        Method("gee", "GEE", True, _GEE, _GEE),
        Method("mixed", "Mixed model", True, Variant(Logistic, ("profile",), _BOTH_SCALES, ("nodes",)),
               Variant(Reml, ("profile",))),
        Method("bayes", "Bayesian", True, Variant(None, CREDIBLE_INTERVALS, _BOTH_SCALES, _BAYES_OPTIONS),
               Variant(None, CREDIBLE_INTERVALS, options=_BAYES_OPTIONS)),
        Method("robust", "Robust", True, _ROBUST, _ROBUST),
    )
}  # fmt: skip


def method_named(name: object) -> Method:
    return METHODS[one_of("`method`", name, METHODS)]


def chosen_methods(names: Iterable[str] | str | None, outcome_type: str) -> list[Method]:
    """The named methods in the table's order, or else all that take this type of outcome."""
    if names is None:
        return [method for method in METHODS.values() if getattr(method, outcome_type)]
    wanted = {method_named(name).name for name in ([names] if isinstance(names, str) else names)}
    if not wanted:
        raise DataError(f"`methods` is empty; leave it out, or choose from {', '.join(METHODS)}.")
    return [method for method in METHODS.values() if method.name in wanted]


def title_of(name: str) -> str:
    """How a method is shown; a user's own model goes by the name it was given."""
    return METHODS[name].title if name in METHODS else name
