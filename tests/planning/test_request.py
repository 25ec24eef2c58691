"""`power`, `sample_size` and the ``plan`` command are all held to one request."""

import inspect
from dataclasses import fields

import pytest

import icc_bayes as ib
from icc_bayes.cli import plan as command
from icc_bayes.planning import calculators
from icc_bayes.planning.request import PlanRequest

DEFAULTS = {field.name: field.default for field in fields(PlanRequest)}
ONLY_FOR_SOLVING = {"criterion", "chance", "allocation", "budget"}
# The shell has no pairs of files, and no lone first value of a pair.
PARTS_OF_A_PAIR = {"treated_icc", "treated_k", "treated_clusters", "treated_sd", "control_proportion", "control_rate"}
PARTS_OF_A_PAIR |= {"treated_cluster_size", "treated_cluster_cost", "treated_person_cost"}
REPEATED = {"name": "names", "source": "sources"}
AFTER_PLANNING = {"vary", "pilot", "simulate", "method", "replicates", "workers", "seed", "form", "out"}


class Asked(Exception):
    pass


def stop(request, caller):
    raise Asked(request)


def defaults_of(function):
    return {name: parameter.default for name, parameter in inspect.signature(function).parameters.items()}


def test_sample_size_takes_the_requests_fields():
    assert defaults_of(ib.sample_size) == DEFAULTS


def test_power_takes_those_that_are_not_for_solving():
    found = defaults_of(ib.power)
    found["power"] = found.pop("target_power")
    assert found == {name: default for name, default in DEFAULTS.items() if name not in ONLY_FOR_SOLVING}


def test_the_command_has_an_option_for_each_field():
    found = {REPEATED.get(name, name): default for name, default in defaults_of(command).items()}
    assert {name: found[name] for name in found.keys() - PARTS_OF_A_PAIR - AFTER_PLANNING} == DEFAULTS


@pytest.mark.parametrize(("function", "finder"), [(ib.power, "find_power"), (ib.sample_size, "find_size")])
def test_every_keyword_reaches_the_request(monkeypatch, function, finder):
    monkeypatch.setattr(calculators, finder, stop)
    given = {name: object() for name in defaults_of(function)}
    with pytest.raises(Asked) as asked:
        function(**given)
    assert asked.value.args[0].keywords_of(function) == given


def test_every_option_reaches_the_request(monkeypatch):
    monkeypatch.setattr(inspect.getmodule(command), "find_size", stop)
    numbers = {name: 2 + index for index, name in enumerate(DEFAULTS)}
    texts = ("icc", "k", "cac", "decay", "iac", "churn", "matching", "difference", "sd", "hazard_ratio")
    options = {name: str(value) if name in texts else value for name, value in numbers.items()}
    options |= {"design": "stepped-wedge", "transition": 0, "clusters": None}
    options |= {option: [f"key={options.pop(field)}"] for option, field in REPEATED.items()}
    options = {name: value for name, value in options.items() if name not in REPEATED.values()}
    with pytest.raises(Asked) as asked:
        command(**options)
    reached = asked.value.args[0].keywords_of(ib.sample_size)
    assert reached.pop("design").name == "stepped-wedge"
    expected = {name: numbers[name] for name in DEFAULTS.keys() - {"design"}} | {"transition": 0, "clusters": None}
    assert reached == expected | {field: {"key": str(numbers[field])} for field in REPEATED.values()}
