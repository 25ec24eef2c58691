"""Which methods take which data, as docs/methods.md and docs/periods-and-levels.md have it."""

from types import SimpleNamespace

import pytest

from icc_bayes.inference.methods.choosing import variants_for
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.model.families import FAMILIES
from icc_bayes.model.structures import structure_named
from icc_bayes.simulate.generators.generator import Generators

MOMENTS, MODELS = ["anova", "ancova", "pearson"], ["mixed", "bayes", "robust"]


def able(family, structure="exchangeable", has_cells=True, has_persons=False):
    data = SimpleNamespace(
        family=FAMILIES[family], structure=structure_named(structure, has_persons), has_cells=has_cells
    )
    return set(variants_for(data))


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        ("binary", [*MOMENTS, "fleiss-cuzick", "gee", "beta-binomial", *MODELS]),
        ("continuous", [*MOMENTS, "gee", *MODELS]),
        ("count", [*MOMENTS, "hayes-bennett", "gee", "negative-binomial", *MODELS]),
        ("rate", ["hayes-bennett", "negative-binomial", *MODELS]),
        ("ordinal", [*MOMENTS, "gee", *MODELS]),
    ],
)
def test_with_one_level(family, expected):
    assert able(family, has_cells=False) == set(expected)
    cannot_adjust_for_periods = {"anova", "fleiss-cuzick", "pearson", "hayes-bennett", "beta-binomial"}
    assert able(family) == set(expected) - cannot_adjust_for_periods


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        ("binary", ["gee", *MODELS]),
        ("continuous", ["gee", *MODELS]),
        ("count", ["gee", "robust"]),
        ("rate", []),
        ("ordinal", ["gee", "robust"]),
    ],
)
def test_with_several_correlations(family, expected):
    assert able(family, "decay") == able(family, "exchangeable", has_persons=True) == set(expected)
    assert able(family, "nested-exchangeable") == {*expected, *["ancova"] * bool(expected)}


@pytest.mark.parametrize("part", [Outcome, Model, Generators])
def test_every_family_has_each_part(part):
    for family in FAMILIES.values():
        assert type(part.of(family)).__name__ == type(family).__name__ + part.__name__


def test_another_model_takes_the_parts_that_it_lacks_from_its_family():
    binary = FAMILIES["binary"]
    other = binary.alternatives["beta-binomial"]
    assert type(Outcome.of(other)) is type(Outcome.of(binary))
    assert type(Model.of(other)) is not type(Model.of(binary))


def test_a_family_without_a_part_is_told_where_it_belongs():
    class Survival:
        pass

    with pytest.raises(NotImplementedError, match=r"inference\.models has no file for the family Survival"):
        Model.of(Survival())
