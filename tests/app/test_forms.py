"""The forms against the requests that they fill, with no browser."""

import shlex
from dataclasses import fields
from itertools import product

import pytest

import icc_bayes as ib
from icc_bayes.app.forms import data_fields, plan_fields, rater_fields
from icc_bayes.app.forms.designs import CHOICES, KINDS
from icc_bayes.app.forms.entries import Entries, number
from icc_bayes.app.forms.plan_call import plan_call, typed_for
from icc_bayes.app.forms.plan_shown import plan_fields as needed
from icc_bayes.app.work.calls import as_python, evaluate
from icc_bayes.app.work.commands import as_command
from icc_bayes.core.errors import Clash
from icc_bayes.data.request import DataRequest
from icc_bayes.planning.request import PlanRequest
from icc_bayes.raters.plans.request import ReliabilityPlanRequest
from icc_bayes.raters.request import ReliabilityRequest


def entered(**typed):
    start = {name: field.start for name, field in plan_fields.FORM.fields.items()}
    entries = Entries.of(plan_fields.FORM, start | typed)
    return entries.only(needed(entries, {}))


@pytest.mark.parametrize(
    ("request_type", "form"),
    [
        (PlanRequest, plan_fields.FORM),
        (DataRequest, data_fields.FORM),
        (ReliabilityRequest, rater_fields.FORM),
        (ReliabilityPlanRequest, rater_fields.FORM),
    ],
)
def test_every_keyword_has_a_field(request_type, form):
    assert {each.name for each in fields(request_type)} <= {each.keyword for each in form.fields.values()}


def test_every_design_has_a_picture():
    assert set(CHOICES) == set(KINDS)


@pytest.mark.slow
@pytest.mark.parametrize(("design", "outcome"), list(product(CHOICES, plan_fields.OUTCOMES)))
def test_every_design_and_outcome_gives_a_plan_that_its_code_repeats_or_says_why_not(design, outcome, shell):
    call = plan_call(entered(design=design, outcome=outcome), {})
    try:
        plan = evaluate(call)
    except Clash as clash:
        assert outcome in clash.keywords and outcome != "difference"
        return
    exec(as_python(call), made := {"print": lambda result: None})
    assert made["result"].table.equals(plan.table)
    assert shell(*shlex.split(as_command(call))[1:], "--out", "plan.json")[0] == 0
    assert ib.load("plan.json").table.equals(plan.table)
    assert plan_call(entered(**typed_for(ib.load("plan.json").settings)), {}) == call


@pytest.mark.parametrize(
    ("typed", "field", "words"),
    [
        ({"icc": "0,05"}, "icc", "“ICC” must be a number; got '0,05'. Write it with no comma"),
        ({"icc": ""}, "icc", "“ICC” is needed"),
        ({"icc": "nan"}, "icc", "“ICC” must be"),
        ({"treated_proportion": "145%"}, "treated_proportion", "“Treated proportion”"),
        ({"treated_icc": "2"}, "treated_icc", "“Treated arm's ICC”"),
        ({"outcome": "difference", "sd": "-1"}, "sd", "“Standard deviation”"),
        ({"design": "custom", "layout": "/etc/hostname"}, "layout", "has 'e' in period 1"),
        ({"icc": "pilot.json"}, "icc", "must be a number"),
    ],
)
def test_an_error_goes_to_its_own_field_in_that_fields_words(typed, field, words):
    entries = entered(**typed)
    with pytest.raises(ib.DataError) as caught:
        evaluate(plan_call(entries, {}))
    problem = entries.problem(caught.value, "layout")
    assert problem.field == field and words in problem.message


def test_a_field_that_is_hidden_has_no_say():
    assert plan_call(entered(sequences="x", cac="7", budget="-1"), {}) == plan_call(entered(), {})


def test_a_percentage_is_the_very_number_that_would_be_typed():
    assert [number("p", f"{whole}%", True) for whole in range(100)] == [float(f"0.{whole:02}") for whole in range(100)]


def test_a_plan_with_a_prior_cannot_pass_for_one_of_typed_numbers():
    plan = ib.sample_size(icc=ib.priors.beta(2, 40), cluster_size=20, difference=0.3, sd=1)
    assert typed_for(plan.settings) is None
