"""Which methods apply to some data, and why one does not."""

from collections.abc import Iterable

from icc_bayes.core.arguments import one_of
from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import joined
from icc_bayes.inference.methods import ANCOVA, ANOVA, HAYES_BENNETT, METHODS
from icc_bayes.inference.methods.method import Method, Setting, Variant
from icc_bayes.model.families import FAMILIES
from icc_bayes.model.quantities import Estimand


def method_named(name: object) -> Method:
    return METHODS[one_of("`method`", name, METHODS)]


def variants_for(data: Setting) -> dict[str, Variant]:
    """By name, the methods that take this family and this structure."""
    return {name: variant for name, method in METHODS.items() if (variant := method.variant_for(data))}


def variant_of(method: Method, data: Setting) -> Variant:
    """A `DataError` says if it does not apply."""
    if variant := method.variant_for(data):
        return variant
    if data.has_cells:
        raise DataError(f"Method {method.name!r} cannot fit {_limits(data)}")
    raise DataError(
        f"Method {method.name!r} needs {outcomes_in_words(method.variants)}, and this is {data.family.with_article}. "
        f"These take one: {', '.join(map(repr, variants_for(data)))}."
    )


def chosen_methods(names: Iterable[str] | str | None, data: Setting) -> list[Method]:
    """The named methods in the list's order, or else all that apply."""
    able = variants_for(data)
    if not able:
        raise DataError(f"No method can fit {_limits(data)}")
    if names is None:
        return [METHODS[name] for name in able]
    wanted = {method_named(name).name for name in ([names] if isinstance(names, str) else names)}
    if not wanted:
        raise DataError(f"`methods` is empty; leave it out, or choose from {', '.join(METHODS)}.")
    return [method for method in METHODS.values() if method.name in wanted]


def moment_method(estimand: Estimand, adjusts: bool = False) -> Method:
    """The simplest method for an ICC or for k. That for k cannot adjust, even if asked to."""
    if not estimand.is_icc:
        return HAYES_BENNETT
    return ANCOVA if adjusts else ANOVA


def outcomes_in_words(names: Iterable[str]) -> str:
    return joined([FAMILIES[name].with_article for name in names], "or")


def _limits(data: Setting) -> str:
    """The end of a sentence that says what cannot be fitted, and then what can."""
    able, with_persons = variants_for(data), " with `person`" * data.structure.has_persons
    words = f"the structure {data.structure.name!r}{with_persons} to {data.family.with_article}."
    words += f" These can: {', '.join(map(repr, able))}." if able else ""
    if data.structure.is_one_level:
        return words
    return f"{words} With periods, more methods take structure='exchangeable' without `person`, if that is true enough."
