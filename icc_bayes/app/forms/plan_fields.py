"""The plan's form: a field for each keyword of `PlanRequest`."""

from functools import partial
from typing import NamedTuple

from icc_bayes.app.forms.designs import CHOICES
from icc_bayes.app.forms.fields import Field, Form, Group, Kind, as_choices, buttons, menu, needed, share, text
from icc_bayes.inference.intervals.multiplicity import MULTIPLICITIES
from icc_bayes.model.quantities import ICC_SCALES
from icc_bayes.planning.request import PlanRequest

_needed_share = partial(share, is_needed=True)

TYPED = "A number that I type"


class Question(NamedTuple):
    words: str
    leaves_out: tuple[str, ...]  # of "clusters", "size" and "effect"
    costs: tuple[str, ...] = ()  # the keywords of cost that it takes


_COSTS = ("cluster_cost", "person_cost")
QUESTIONS = {
    "clusters": Question("How many clusters I need", ("clusters",)),
    "size": Question("How large each cluster must be", ("size",)),
    "effect": Question("The smallest effect that I can detect", ("effect",)),
    "power": Question("The power of a given trial", ()),
    "cheapest": Question("The cheapest trial that has the power", ("clusters", "size"), _COSTS),
    "budget": Question("The most powerful trial within a budget", ("clusters", "size"), (*_COSTS, "budget")),
    "budget-effect": Question(
        "The smallest effect within a budget", ("clusters", "size", "effect"), (*_COSTS, "budget")
    ),
}


class OutcomeChoice(NamedTuple):
    words: str
    fields: tuple[str, ...]
    effect: str  # the field that is left out to find the detectable effect


# By the keyword that states its effect.
OUTCOMES = {
    "proportions": OutcomeChoice("Yes or no", ("control_proportion", "treated_proportion"), "treated_proportion"),
    "difference": OutcomeChoice("A measurement", ("difference", "sd", "treated_sd"), "difference"),
    "rates": OutcomeChoice("A rate", ("control_rate", "treated_rate"), "treated_rate"),
    "hazard_ratio": OutcomeChoice("Time to an event", ("hazard_ratio", "event_chance", "clustering"), "hazard_ratio"),
}
CORRELATIONS = ("icc", "k", "cac", "decay", "iac")  # each may be typed, or come from something kept


def _source(name: str, label: str) -> Field:
    return menu(f"{name}_source", f"{label} comes from", blank=TYPED, fills=name)


DESIGN = Group(
    "The trial",
    (
        Field("design", "Design", kind=Kind.PICTURES, choices={key: each.title for key, each in CHOICES.items()}),
        Field("sequences", "Steps", "The groups of clusters that start treatment, one at a step.", start="4"),
        Field("transition", "Transition periods", "Not measured, while a cluster changes over.", blank="0"),
        needed(
            "layout",
            "Layout",
            "A row is a sequence, which a group of clusters follows. Click a period to make it control (0), treated "
            "(1) or not measured (a dot).",
            Kind.LAYOUT,
            "0111/0011/0001",
            fills="design",
        ),
        needed("matching", "Matching correlation", "How alike a pair's true means are, 0 to 1.", start="0.3"),
        needed("subclusters", "Sub-clusters in a cluster", "Such as the classes of a school.", start="4"),
        needed("arms", "Arms", "Counting the control.", start="3"),
        menu("multiplicity", "Allow for several tests by", blank="The usual way", choices=as_choices(MULTIPLICITIES)),
        _needed_share("subgroup", "Share in the subgroup", "The effect is then theirs less the others'.", start="40%"),
        Field("subgroup_icc", "ICC of being in it", "0 if every cluster is a mix; 1 if none is.", blank="0"),
        menu("question", "I want to find", choices={key: each.words for key, each in QUESTIONS.items()}),
    ),
)
OUTCOME = Group(
    "The outcome",
    (
        buttons("outcome", "Kind of outcome", choices={key: each.words for key, each in OUTCOMES.items()}),
        _needed_share(
            "control_proportion",
            "Control proportion",
            "Of people who have the event.",
            start="30%",
            fills="proportions",
            takes_prior=True,
        ),
        _needed_share(
            "treated_proportion", "Treated proportion", "That you must not miss.", start="45%", fills="proportions"
        ),
        needed("difference", "Difference in means", "Treated less control.", start="5", takes_prior=True),
        needed("sd", "Standard deviation", "Between people, over all clusters.", start="15", takes_prior=True),
        needed("control_rate", "Control rate", "Events per unit of person-time.", start="0.04", fills="rates"),
        needed("treated_rate", "Treated rate", "In the same units.", start="0.028", fills="rates"),
        needed("hazard_ratio", "Hazard ratio", "Treated over control.", start="0.7", takes_prior=True),
        _needed_share(
            "event_chance",
            "Control risk",
            "Of an event during follow-up.",
            start="40%",
            fills="proportions",
            takes_prior=True,
        ),
        menu(
            "direction",
            "The treatment is meant to",
            blank="Raise the outcome",
            choices={"decrease": "Lower the outcome"},
        ),
    ),
)
SIZE = Group(
    "The size",
    (
        needed("clusters", "Clusters", "In each arm or sequence. If they differ: 10, 12.", Kind.TEXT, "12"),
        needed("cluster_size", "People per cluster", "On average; in each period or sub-cluster.", start="25"),
        needed(
            "control_size", "Control cluster size", "1 if that arm has no clusters.", start="1", fills="cluster_size"
        ),
        needed("treated_size", "Treated cluster size", "Such as a therapy group's.", start="8", fills="cluster_size"),
        needed("exposure", "Person-time per cluster", "In the units of the rates.", start="500"),
        Field("fixed_size", "Fixed cluster size", "If it is not yours to choose.", blank="the best"),
        Field("cv", "Variation in size (cv)", "The SD of the sizes over their mean; often near 0.6."),
    ),
)
CLUSTERING = Group(
    "How alike people in a cluster are",
    (
        buttons("clustering", "Stated as", choices={"icc": "An ICC", "k": "The variation in hazards, k"}),
        _source("icc", "The ICC"),
        needed(
            "icc",
            "ICC",
            "The share of the outcome's variance that lies between clusters. If you are unsure, make a prior.",
            start="0.05",
            takes_prior=True,
        ),
        _source("k", "k"),
        needed("k", "k", "The SD of the clusters' true rates over their mean.", start="0.25"),
        Field("adjusted", "Use its adjusted value", "If the new trial will adjust for the same covariates.", Kind.FLAG),
        buttons(
            "persistence",
            "A cluster's periods are",
            choices={"cac": "All equally alike", "decay": "Less alike when far apart"},
        ),
        _source("cac", "The CAC"),
        Field(
            "cac",
            "CAC",
            "The cluster autocorrelation: how alike a cluster's periods or sub-clusters are, from 0 to 1.",
            start="0.8",
            takes_prior=True,
        ),
        _source("decay", "The decay"),
        Field("decay", "Decay", "The share of the correlation left after one period.", start="0.8", takes_prior=True),
        _source("iac", "The IAC"),
        Field(
            "iac",
            "IAC",
            "If the same people are measured again: how alike one person's results are, from 0 to 1.",
            blank="new people",
            takes_prior=True,
        ),
        share("churn", "People replaced", "Between periods, if people are measured again.", takes_prior=True),
    ),
)
COSTS = Group(
    "Costs",
    (
        needed("cluster_cost", "Cost of a cluster", "In any currency.", start="1000"),
        needed("person_cost", "Cost of a person", "Measured once; or of a unit of person-time.", start="50"),
        Field("treated_cluster_cost", "Cost of a treated cluster", blank="the same", fills="cluster_cost"),
        Field("treated_person_cost", "Cost of a treated person", blank="the same", fills="person_cost"),
        needed("budget", "Budget", "The most that the trial may cost.", start="60000"),
    ),
)
TEST = Group(
    "The test",
    (
        share("power", "Target power", "The chance of finding the effect, if it is real."),
        share("alpha", "Significance level", "The chance of finding one if there is none."),
    ),
)
LOSSES = Group(
    "Losses, and arms that differ",
    (
        share("attrition", "People lost", "The share who will give no outcome."),
        share("cluster_loss", "Clusters lost", "The share that will drop out whole."),
        Field("allocation", "Allocation ratio", "Treated clusters for each control cluster."),
        Field("treated_icc", "Treated arm's ICC", blank="the same", fills="icc"),
        Field("treated_k", "Treated arm's k", blank="the same", fills="k"),
        Field("treated_sd", "Treated arm's SD", blank="the same", fills="sd"),
    ),
    is_folded=True,
)
UNCERTAINTY = Group(
    "Uncertainty",
    (
        Field(
            "effect_sd",
            "Uncertainty of the effect",
            "Its SD, for power averaged over it. For proportions it is that of their difference, as 0.03; for a hazard "
            "ratio, that of its log.",
            blank="certain",
        ),
        menu(
            "criterion",
            "Reach the target power",
            "If anything is uncertain.",
            blank="On average",
            choices={"median": "At the median ICC", "chance": "With a stated chance"},
        ),
        share("chance", "That chance", "Of reaching the target power.", start="80%"),
    ),
    is_folded=True,
)
ANALYSIS = Group(
    "The analysis",
    (
        Field("margin", "Non-inferiority margin", "How much worse the treated arm may be.", blank="none"),
        Field("sides", "Sides of the test", "2, or 1."),
        menu("test", "Test", "z is optimistic with few clusters.", blank="t", choices={"z": "z"}),
        Field("df", "Degrees of freedom", "Of the t test.", blank="from the clusters"),
        share("r2_within", "Explained within clusters", "The share of that variance which covariates explain."),
        share("r2_between", "Explained between clusters", "The same, for the variance between clusters."),
        Field("cluster_covariates", "Cluster-level covariates", "Each costs a degree of freedom."),
        menu(
            "weighting",
            "Weighting",
            "Of clusters that differ in size.",
            blank="The design's usual",
            choices={"people": "Each person equally", "optimal": "As a mixed model does"},
        ),
        menu(
            "scale",
            "Scale of the typed ICC",
            "A logistic model reports a latent one, which is larger.",
            blank="Observed",
            choices=as_choices(ICC_SCALES[1:]),
        ),
        share("prevalence", "Prevalence to convert it at", "For a latent ICC.", blank="each arm's"),
    ),
    is_folded=True,
)
WORDS = Group(
    "Words for the protocol",
    (
        text("outcome_name", "The outcome", "Such as uptake of screening.", fills="names"),
        text("clusters_name", "The clusters", "Such as schools.", fills="names"),
        text("people_name", "The people", "Such as pupils.", fills="names"),
        text("period_name", "A period", "Such as three months.", fills="names"),
        text("clustering_origin", "Source of the ICC or k", "Such as the 2024 audit.", fills="sources"),
        text("effect_origin", "Source of the effect", fills="sources"),
    ),
    is_folded=True,
)
VIEWS = {
    "plan": (),
    "sensitivity": ("varied", "values", "also_varied", "also_values"),
    "simulation": ("replicates",),
    "pilot": ("pilot_clusters", "pilot_size"),
}
VIEW = Group(
    "Go further",
    (
        menu(
            "view",
            "Show",
            choices={
                "plan": "The plan",
                "sensitivity": "A table of my own alternatives",
                "simulation": "The plan, checked by simulation",
                "pilot": "What a pilot would add",
            },
        ),
        menu("varied", "Vary"),
        needed("values", "Over these values", "With commas between them.", Kind.TEXT, "0.02, 0.05, 0.1"),
        menu("also_varied", "And vary", blank="Nothing else"),
        text("also_values", "Over these too", "With commas between them."),
        needed("replicates", "Simulated trials", "With the effect, and as many without.", start="2000"),
        needed("pilot_clusters", "Clusters in the pilot", start="10"),
        needed("pilot_size", "People in each", start="20"),
    ),
)

FORM = Form(
    (DESIGN, OUTCOME, SIZE, CLUSTERING, COSTS, TEST, LOSSES, UNCERTAINTY, ANALYSIS, WORDS, VIEW)
).with_defaults_of(PlanRequest)
