"""The raters' form: a field for each keyword of `ReliabilityRequest` and of `ReliabilityPlanRequest`."""

from icc_bayes.app.forms.data_fields import ICC_PRIOR, READING, SEED, SOURCE
from icc_bayes.app.forms.fields import Field, Form, Group, Kind, as_choices, buttons, flag, menu, needed, share
from icc_bayes.app.forms.plan_fields import TYPED
from icc_bayes.raters.methods import RATER_METHODS
from icc_bayes.raters.plans.f_ratio import FORMULAS
from icc_bayes.raters.plans.request import ReliabilityPlanRequest
from icc_bayes.raters.request import ReliabilityRequest

_ONLY_THESE = ("Only these raters matter", "As with two devices, or a test and its retest.")

TASK = Group(
    "Raters",
    (buttons("task", "I want to", choices={"analyse": "Find how well raters agree", "plan": "Plan a study of that"}),),
)
COLUMNS = Group(
    "The columns",
    (
        buttons("shape", "The table has", choices={"wide": "A column for each rater", "long": "A row for each rating"}),
        Field("raters", "The raters' columns", kind=Kind.TICKS),
        menu("outcome", "Rating", blank="Choose one"),
        menu("subject", "Subject", "Who or what was rated.", blank="None"),
        menu("rater", "Rater", "None if each subject has its own.", blank="None"),
    ),
)
WHICH = Group(
    "Which ICC",
    (
        menu(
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
        flag("fixed_raters", *_ONLY_THESE),
        flag("average", "The mean of several raters will be used"),
        Field("average_of", "How many", blank="as here", fills="average"),
    ),
)
METHOD = Group(
    "The method",
    (
        menu("method", "Method", choices={name: method.title for name, method in RATER_METHODS.items()}),
        flag("compare", "Line up the other methods too"),
        ICC_PRIOR,
        share("level", "Level of the intervals"),
        Field("resamples", "Bootstrap resamples"),
        Field("draws", "Draws in each chain"),
        Field("chains", "Chains"),
        SEED,
    ),
    is_folded=True,
)
STUDY = Group(
    "The study",
    (
        menu("icc_source", "The ICC comes from", blank=TYPED, fills="icc"),
        needed("icc", "Expected ICC", "Of one rater's score.", start="0.8", takes_prior=True),
        needed("raters_each", "Raters", "Of each subject.", start="3", fills="raters"),
        share(
            "rater_share",
            "Raters' share of the error",
            "How much of the disagreement is their biases. Empty it if each subject has its own raters.",
            start="10%",
        ),
        flag("planned_fixed", *_ONLY_THESE, fills="fixed_raters"),
    ),
)
GOAL = Group(
    "The goal",
    (
        buttons("goal", "It must give", choices={"above": "A high lower limit", "width": "A narrow interval"}),
        needed("above", "ICC to exceed", "It must be shown to lie above this.", start="0.6"),
        needed("width", "Full width", "From one limit to the other.", start="0.3"),
        share("power", "Chance of that"),
        share("alpha", "Significance level", "One-sided."),
        share("planned_level", "Level of the interval", blank="95%", fills="level"),
        menu("formula", "Worked out", blank="Exactly", choices=as_choices(FORMULAS), fills="method"),
    ),
)

FORM = Form((TASK, SOURCE, READING, COLUMNS, WHICH, METHOD, STUDY, GOAL)).with_defaults_of(
    ReliabilityRequest, ReliabilityPlanRequest
)
