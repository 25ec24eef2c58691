"""The prior's form: the ways to make one, and to combine those that were kept."""

from functools import partial
from typing import NamedTuple

from icc_bayes.app.forms.fields import Field, Form, Group, Kind, buttons, menu, needed, text
from icc_bayes.priors.literature import SURVEYS

_column = partial(menu, blank="Found by its name")


class Measure(NamedTuple):
    """A kind of outcome, with an example's answers."""

    words: str
    fields: tuple[str, ...]  # that describe it
    ranges: dict[str, str]  # by the questionnaire's names for its questions
    edges: str


MEASURES = {
    "percentage": Measure(
        "A percentage",
        ("prevalence",),
        {"best": "30% to 60%", "widest": "20% to 70%", "narrowest": ""},
        "0, 10%, 20%, 30%, 40%, 50%, 60%",
    ),
    "average": Measure(
        "A measurement",
        ("mean", "sd"),
        {"best": "126 to 134", "widest": "122 to 138", "narrowest": ""},
        "0, 3, 6, 9, 12, 15, 18",
    ),
    "frequency": Measure(
        "A rate", ("rate",), {"best": "14 to 26", "widest": "10 to 32", "narrowest": ""}, "0, 4, 8, 12, 16, 20, 24"
    ),
}
_RANGES = {
    "best": ("Best guess", "Picture 20 clusters, and set aside the 2 lowest and the 2 highest. Where do the rest lie?"),
    "widest": ("Widest believable", "There is only a 1 in 20 chance that they lie further apart than this."),
    "narrowest": ("Narrowest believable", "Only a 1 in 20 chance that they are more alike. It can be left empty."),
}
STUDY_COLUMNS = {
    "icc": "ICC",
    "subjects": "People",
    "clusters": "Clusters",
    "se": "Standard error",
    "low": "Lower limit",
    "high": "Upper limit",
    "study": "Study",
}
_OF_EXPERT = ("measure", "cluster_size", "expert", "reasons", "view_of_one", "plan")
_OF_SEVERAL = ("view_of_several", "plan")
_WORDING = ("outcome", "unit", "clusters", "people", "trial", "contact")


class Way(NamedTuple):
    words: str
    fields: tuple[str, ...]
    main: str  # the field for an error that names none; {} is the kind of outcome


WAYS = {
    "ranges": Way("Ask an expert now", _OF_EXPERT, "widest_{}"),
    "chips": Way("Have an expert place chips", (*_OF_EXPERT, "on_icc", "chips"), "chips"),
    "questionnaire": Way("Make a questionnaire to send", ("measure", "cluster_size", *_WORDING), "outcome"),
    "answers": Way("Load experts' answers", ("files", "used", "pasted", "experts", *_OF_SEVERAL), "files"),
    "published": Way("Take a published survey", ("survey",), "survey"),
    "studies": Way("Use earlier studies' ICCs", ("studies", "sheet", "table"), "studies"),
    "interval": Way("State a range for the ICC", ("scale", "low", "high", "mass", "median", "source"), "low"),
    "combined": Way("Combine what I have kept", ("weights", "discounts", *_OF_SEVERAL), "weights"),
}

WAY = Group(
    "A source of belief",
    (
        menu(
            "way",
            "I want to",
            "Ask experts, now or by questionnaire, or use earlier studies. Keep each prior, and then combine them.",
            choices={key: way.words for key, way in WAYS.items()},
        ),
    ),
)
OUTCOME = Group(
    "The outcome",
    (
        Field("on_icc", "The expert thinks in ICCs", "Otherwise, in how far apart the clusters lie.", Kind.FLAG),
        buttons("measure", "Kind of outcome", choices={key: each.words for key, each in MEASURES.items()}),
        needed("prevalence", "Overall percentage", "Over all the clusters.", Kind.SHARE, "45%"),
        needed("mean", "Overall mean", start="130"),
        needed("sd", "Standard deviation", "Between people.", start="15"),
        needed("rate", "Overall rate", "In units that the expert knows.", start="20"),
        Field(
            "cluster_size",
            "Size behind each figure",
            "People or person-time, if the expert recalls observed figures, which chance spreads further.",
            blank="true values",
        ),
    ),
)
JUDGEMENT = Group(
    "How far apart the clusters lie",
    (
        *(
            text(f"{question}_{key}", *words, start=start, is_needed=bool(start), fills="spreads")
            for key, measure in MEASURES.items()
            for question, words in _RANGES.items()
            for start in [measure.ranges[question]]
        ),
        *(
            needed(
                f"edges_{key}",
                "Edges of the bins",
                "Each is a width: the highest less the lowest, among the middle 16 of 20 clusters.",
                Kind.TEXT,
                measure.edges,
                fills="edges",
            )
            for key, measure in MEASURES.items()
        ),
        needed("edges", "Edges of the bins", "Each is an ICC.", Kind.TEXT, "0, 0.01, 0.02, 0.05, 0.1, 0.2"),
        Field("chips", "Chips", "Share about 20 among the bins, with more where the truth is likelier.", Kind.AMOUNTS),
        text("expert", "Expert's name", "For the record."),
        Field("reasons", "Their reasons", kind=Kind.PASSAGE),
    ),
)
WORDING = Group(
    "Its wording",
    (
        needed("outcome", "The outcome, as a phrase", kind=Kind.TEXT, start="the percentage of girls vaccinated"),
        text("unit", "Unit", "Such as mmHg."),
        text("clusters", "The clusters", "In the plural.", start="practices"),
        text("people", "The people", "In the plural.", start="patients"),
        text("trial", "The trial's name"),
        text("contact", "Answers go to", "A name or an email address."),
    ),
)
ANSWERS = Group(
    "The answers",
    (
        Field("files", "Files that came back", "You can drop in several at once.", Kind.FILES),
        Field("used", "Use", kind=Kind.TICKS),
        Field("pasted", "Or paste their lines of text", "From their emails, one after another.", Kind.PASSAGE),
        Field("experts", "Weight of each expert", "In any units.", Kind.AMOUNTS, fills="weights"),
    ),
)
PUBLISHED = Group(
    "The evidence",
    (
        menu(
            "survey",
            "Survey",
            "Studies of your own outcome are better evidence.",
            choices={name: f"{name}: {setting}" for name, (_, setting) in SURVEYS.items()},
        ),
        Field(
            "studies",
            "A table of estimates",
            "A row for each ICC, with its numbers of people and clusters, or its interval or standard error.",
            Kind.FILE,
            fills="data",
        ),
        Field("upload", "Which upload that is, so that a new one is a change", kind=Kind.HIDDEN),
        menu("table", "Or a kept table of ICCs", blank="None"),
        text("sheet", "Sheet", "Of a workbook.", blank="the first"),
        *(_column(f"{role}_column", f"{label} column", fills=role) for role, label in STUDY_COLUMNS.items()),
        menu(
            "scale",
            "It is for",
            blank="The ICC",
            choices={"k": "k, of rates", "cac": "The CAC", "decay": "The decay", "iac": "The IAC"},
        ),
        needed("low", "From", start="0.01"),
        needed("high", "To", start="0.1"),
        Field("mass", "How sure", "That it lies within those.", Kind.SHARE, "90%"),
        Field("median", "Best guess", blank="none"),
        text("source", "Whose judgement", "For the protocol."),
    ),
)
COMBINED = Group(
    "What goes in",
    (
        Field("weights", "Opinions and studies", "They are averaged by these weights. 0 leaves one out.", Kind.AMOUNTS),
        Field(
            "discounts",
            "Pilots",
            "Their data then update it. 1 counts a pilot in full, 0.5 as half its clusters, and 0 leaves it out.",
            Kind.AMOUNTS,
            fills="weight",
        ),
    ),
)
_EXAMPLES, _RECORD = {"example_clusters": "Example clusters"}, {"prior": "The prior and its record"}
VIEW = Group(
    "What to see",
    (
        buttons("view_of_one", "Show", choices=_EXAMPLES | _RECORD),
        buttons("view_of_several", "Show", choices={"compare": "The sources over each other"} | _EXAMPLES | _RECORD),
        menu("plan", "With the size of this trial", "A plan that you have kept.", blank="None"),
    ),
)

FORM = Form((WAY, OUTCOME, JUDGEMENT, WORDING, ANSWERS, PUBLISHED, COMBINED, VIEW))
