"""The data's form: a field for each keyword of `DataRequest`, and for the choices of each analysis."""

from functools import partial
from typing import NamedTuple

from icc_bayes.app.forms.fields import Field, Form, Group, Kind, as_choices, flag, menu, needed, text, ticks
from icc_bayes.data.request import OUTCOME_TYPES
from icc_bayes.effects.measures import MEASURES
from icc_bayes.effects.methods import EFFECT_METHODS
from icc_bayes.inference.intervals.multiplicity import MULTIPLICITIES
from icc_bayes.model.structures import STRUCTURES

_column = partial(menu, blank="None")
_detected = partial(text, blank="detected")


class Analysis(NamedTuple):
    words: str
    fields: tuple[str, ...]  # that not every analysis has


_OF_DESIGN = ("covariates", "categorical", "strata", "period", "period_order", "person", "structure", "nested")
_OF_TABLES = ("further_outcomes", "for_all")
_OF_EFFECTS = ("control", "method", "measure", "multiplicity", "level", "rng", "outcome_type", *_OF_DESIGN)
_OF_BAYES = ("prior", "engine", "draws")
ANALYSES = {
    "compare": Analysis(
        "The ICC, by every method", ("level", "resamples", "rng", "outcome_type", *_OF_BAYES, *_OF_DESIGN)
    ),
    "icc_table": Analysis(
        "A table of several outcomes' ICCs", ("level", "by_arm", "prior", "outcome_type", *_OF_TABLES, *_OF_DESIGN)
    ),
    "effect": Analysis("The treatment's effect", ("compare", "direction", "margin", *_OF_EFFECTS, *_OF_BAYES)),
    "effect_table": Analysis("A table of the trial's results", (*_OF_TABLES, *_OF_EFFECTS)),
    "reestimate": Analysis("A running trial's size again", ("plan", "recruited", "control", "prior")),
}

ICC_PRIOR = menu("prior", "Prior for the ICC", "One that you have kept.", blank="A vague one")
SEED = needed("rng", "Seed", "The same seed gives the same answer.", start="1")

SOURCE = Group(
    "The data",
    (
        Field("file", "Your file", "CSV, Excel, Stata, SPSS, SAS, R or Parquet, of up to 200 MB.", Kind.FILE),
        menu("source", "Or an example", blank="Choose one"),
        Field("table", "The table that the columns are of", kind=Kind.HIDDEN),
    ),
)
READING = Group(
    "If the file was misread",
    (
        text("sheet", "Sheet", "Of a workbook, by name or number.", blank="the first"),
        Field("header", "Row of column names", "Counting from 1; 0 if there is none.", blank="detected"),
        text("missing", "Codes for missing", "Such as -99, or smoker=9 for one column.", blank="none"),
        _detected("separator", "Separator", "Such as ; or tab."),
        menu("decimal", "Decimal mark", blank="Detected", choices={".": "Point", ",": "Comma"}),
        _detected("encoding", "Text encoding", "Such as cp1252."),
    ),
    is_folded=True,
)
QUESTION = Group(
    "The question",
    (
        menu("analysis", "I want", choices={name: each.words for name, each in ANALYSES.items()}),
        menu("plan", "The plan that it started with", "Keep it on the Plan screen first.", blank="Choose one"),
        Field("recruited", "Clusters recruited", "If more than have finished."),
    ),
)
COLUMNS = Group(
    "The columns",
    (
        _column("outcome", "Outcome", "What was measured.", blank="Choose one"),
        _column("cluster", "Cluster", "The school, practice or village.", blank="Choose one"),
        _column("arm", "Arm", "Each cluster's treatment."),
        menu("control", "Control arm", "The others are compared with it.", blank="Automatic"),
        _column("trials", "Out of", "If a row counts events among several people."),
        _column("period", "Period", "If clusters were measured more than once."),
        _column("person", "Person", "If the same people were measured again."),
        menu("event", "The event", "The value that counts as 1.", blank="Automatic"),
        ticks("further_outcomes", "Further outcomes", fills="outcomes"),
        flag("for_all", "They are like the first", "They share its kind, event, exposure and “Out of”."),
        ticks("covariates", "Adjust for"),
        ticks("categorical", "Of those, numbers that stand for categories"),
    ),
)
FURTHER_COLUMNS = Group(
    "Rates, times, strata and other layouts",
    (
        menu("outcome_type", "Kind of outcome", blank="Detected", choices=as_choices(OUTCOME_TYPES)),
        _column("exposure", "Person-time", "It makes the outcome a rate."),
        _column("status", "Event seen", "It makes the outcome a time to an event."),
        _column("frequency", "Frequency", "How many people each row stands for."),
        _column("strata", "Strata", "Or matched pairs, of the randomisation."),
        _column("subcluster", "Sub-cluster", "Such as the classes of a school."),
        _column("outer_cluster", "Clusters are numbered within", "Such as wards, in hospitals.", fills="cluster"),
        flag("nested", "Cluster labels start again in each arm"),
        _detected("period_order", "Order of the periods", "As a, b, c; or with times, as a=0, b=3, c=12."),
        menu("structure", "Correlation between periods", blank="Whichever fits", choices=as_choices(STRUCTURES)),
    ),
    is_folded=True,
)
METHODS = Group(
    "The method",
    (
        menu(
            "method",
            "Method",
            "Choose the one that the protocol named.",
            blank="The usual one",
            choices={name: method.title for name, method in EFFECT_METHODS.items()},
        ),
        menu("measure", "Measure", blank="The usual one", choices=as_choices(MEASURES)),
        flag("compare", "Line up the other methods too", start="on"),
        flag("by_arm", "Add a row for each arm"),
        ICC_PRIOR,
    ),
)
SETTINGS = Group(
    "Settings",
    (
        Field("level", "Level of the intervals", kind=Kind.SHARE, blank="95%"),
        menu("multiplicity", "Allow for several arms by", blank="The usual way", choices=as_choices(MULTIPLICITIES)),
        menu("direction", "A benefit is", blank="A higher outcome", choices={"decrease": "A lower outcome"}),
        Field("margin", "Margin", "For the probability of doing better than it.", blank="none"),
        menu(
            "engine",
            "Bayesian models by",
            "Quadrature is far quicker, and takes fewer models.",
            blank="PyMC",
            choices={"quadrature": "Quadrature"},
        ),
        Field("draws", "Draws in each chain", blank="the usual"),
        Field("resamples", "Bootstrap resamples", "0 leaves the bootstrap out.", blank="the usual"),
        SEED,
    ),
    is_folded=True,
)

FORM = Form((SOURCE, READING, QUESTION, COLUMNS, FURTHER_COLUMNS, METHODS, SETTINGS))
ROLES = (
    *("outcome", "cluster", "arm", "trials", "period", "person"),
    *("exposure", "status", "frequency", "strata", "subcluster", "outer_cluster"),
)
"""The fields that name one column."""
