"""The raters' form: a field for each keyword of `ReliabilityRequest` and of `ReliabilityPlanRequest`."""

from functools import partial

from icc_bayes.app.forms.data_fields import READING, SOURCE
from icc_bayes.app.forms.fields import Field, Form, Group, Kind, as_choices
from icc_bayes.app.forms.plan_fields import TYPED
from icc_bayes.raters.methods import RATER_METHODS
from icc_bayes.raters.plans.f_ratio import FORMULAS
from icc_bayes.raters.plans.request import ReliabilityPlanRequest

_needed = partial(Field, is_needed=True)
_list = partial(Field, kind=Kind.LIST)
_buttons = partial(Field, kind=Kind.BUTTONS)
_flag = partial(Field, kind=Kind.FLAG)
_share = partial(Field, kind=Kind.SHARE)
_ONLY_THESE = ("Only these raters matter", "As with two devices, or a test and its retest.")

TASK = Group(
    "Raters",
    (_buttons("task", "I want to", choices={"analyse": "Find how well raters agree", "plan": "Plan a study of that"}),),
)
COLUMNS = Group(
    "The columns",
    (
        _buttons(
            "shape", "The table has", choices={"wide": "A column for each rater", "long": "A row for each rating"}
        ),
        Field("raters", "The raters' columns", kind=Kind.TICKS),
        _list("outcome", "Rating", blank="Choose one"),
        _list("subject", "Subject", "Who or what was rated.", blank="None"),
        _list("rater", "Rater", "None if each subject has its own.", blank="None"),
    ),
)
WHICH = Group(
    "Which ICC",
    (
        _list(
            "form",
            "The raters' biases",
            "The other forms are shown too.",
            blank="Count as error (agreement)",
            choices={
                "consistency": "Do not count (consistency)",
                "one-way": "Cannot be told apart (one-way)",
                "within-rater": "Do not arise: one rater repeats (within-rater)",
            },
        ),
        _flag("fixed_raters", *_ONLY_THESE),
        _flag("average", "The mean of several raters will be used"),
        Field("average_of", "How many", blank="as here", fills="average"),
    ),
)
METHOD = Group(
    "The method",
    (
        _list("method", "Method", choices={name: method.title for name, method in RATER_METHODS.items()}),
        _flag("compare", "Line up the other methods too"),
        _list("prior", "Prior for the ICC", "One that you have kept.", blank="A vague one"),
        _share("level", "Level of the intervals"),
        Field("resamples", "Bootstrap resamples", blank="2000"),
        Field("draws", "Draws in each chain", blank="1000"),
        Field("chains", "Chains", blank="4"),
        _needed("rng", "Seed", "The same seed gives the same answer.", start="1"),
    ),
    is_folded=True,
)
STUDY = Group(
    "The study",
    (
        _list("icc_source", "The ICC comes from", blank=TYPED, fills="icc"),
        _needed("icc", "Expected ICC", "Of one rater's score.", start="0.8", takes_prior=True),
        _needed("raters_each", "Raters", "Of each subject.", start="3", fills="raters"),
        _share(
            "rater_share",
            "Raters' share of the error",
            "How much of the disagreement is their biases. Empty it if each subject has its own raters.",
            start="10%",
        ),
        _flag("planned_fixed", *_ONLY_THESE, fills="fixed_raters"),
    ),
)
GOAL = Group(
    "The goal",
    (
        _buttons("goal", "It must give", choices={"above": "A high lower limit", "width": "A narrow interval"}),
        _needed("above", "ICC to exceed", "It must be shown to lie above this.", start="0.6"),
        _needed("width", "Full width", "From one limit to the other.", start="0.3"),
        _share("power", "Chance of that"),
        _share("alpha", "Significance level", "One-sided."),
        _share("planned_level", "Level of the interval", blank="95%", fills="level"),
        _list("formula", "Worked out", blank="Exactly", choices=as_choices(FORMULAS), fills="method"),
    ),
)

FORM = Form((TASK, SOURCE, READING, COLUMNS, WHICH, METHOD, STUDY, GOAL)).with_defaults_of(ReliabilityPlanRequest)
