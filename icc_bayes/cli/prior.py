"""``icc-bayes prior``: a distribution for the ICC."""

from pathlib import Path
from typing import Annotated, Any

from icc_bayes import priors
from icc_bayes.cli.console import Format, FormatOption, OutOption, check_outputs, deliver, named_option, option
from icc_bayes.cli.prior_making import by_name, make, updated
from icc_bayes.cli.reading import SHEET_HELP
from icc_bayes.core.errors import DataError
from icc_bayes.core.files import protect_input
from icc_bayes.core.saving import load
from icc_bayes.priors.literature import SURVEYS
from icc_bayes.priors.study_table import HEADINGS
from icc_bayes.results.result import Result

_WAY = "Ways to make a prior (choose one)"
_EXPERT = "With --quantile, --interval or --chips"
_OUTCOME = "The outcome, for --range, --chips, --questionnaire or --examples"
_PAGE = "With --questionnaire or --answers"
_TABLE = "With --studies or --draws"
_SAVED = "With --from"
_THEN = "Then"
_MEANING = "Which ICC it is, and whose"
_SPREAD = ("prevalence", "sd", "rate", "cluster_size")
_JUDGED = (*_SPREAD, "share", "expert", "reasons", "adjusted_for")
_DESCRIBING = ("scale", "adjusted_for")
# The further options that each way takes.
_TAKES = {
    "beta": _DESCRIBING,
    "logit_normal": _DESCRIBING,
    "quantile": (*_DESCRIBING, "family", "source"),
    "interval": (*_DESCRIBING, "family", "source", "mass", "median"),
    "range": (*_JUDGED, "mean"),
    "chips": (*_JUDGED, "edges", "family", "scale"),
    "questionnaire": (*_SPREAD, "mean", "unit", "clusters", "people", "trial", "contact"),
    "answers": ("sent", "weight"),
    "published": (),
    "studies": ("adjusted_for", "sheet", "column", "logit_mean", "logit_sd", "between_scale", "within_scale", "spread"),
    "draws": (*_DESCRIBING, "sheet", "column", "source"),
    "from_": ("group", "quantity", "weight"),
}
Pair = tuple[float, float] | None


def prior(
    beta: Annotated[Pair, option("The two shape parameters of a beta distribution.", _WAY, "A B")] = None,
    logit_normal: Annotated[Pair, option("The mean and SD of the logit ICC.", _WAY, "MEAN SD")] = None,
    quantile: Annotated[
        list[str] | None, option("0.9=0.12 says: 90% sure that the ICC is below 0.12. Give two or more.", _WAY, "P=ICC")
    ] = None,
    interval: Annotated[Pair, option("Limits that the ICC probably lies within.", _WAY, "LOW HIGH")] = None,
    range_: Annotated[
        list[str] | None,
        named_option(
            "--range",
            "Where the middle clusters lie, and the chance that they lie no further apart. Give two or more, such "
            "as 0.5=0.30,0.60 and 0.95=0.20,0.70.",
            _WAY,
            "P=LOW,HIGH",
        ),
    ] = None,
    chips: Annotated[
        str | None, option("The chips that an expert put in each bin of --edges, such as 4,7,5,3,1.", _WAY, "LIST")
    ] = None,
    questionnaire: Annotated[
        str | None, option("Make a page that asks experts about this outcome. Save it as .html.", _WAY, "PHRASE")
    ] = None,
    answers: Annotated[
        list[str] | None,
        option("A file or folder of answers to a questionnaire, which are pooled. Repeatable.", _WAY, "FILE"),
    ] = None,
    published: Annotated[str | None, option(f"One of {', '.join(SURVEYS)}.", _WAY, "NAME")] = None,
    studies: Annotated[
        Path | None, option("A table of published estimates, or a saved one of ICCs.", _WAY, "FILE")
    ] = None,
    draws: Annotated[Path | None, option("A table with a column of draws.", _WAY, "FILE")] = None,
    from_: Annotated[
        list[Path] | None,
        named_option("--from", "A saved comparison, posterior or prior. Repeat to pool.", _WAY, "FILE"),
    ] = None,
    mass: Annotated[float | None, option("The probability of the interval; 0.95 if not given.", _EXPERT)] = None,
    median: Annotated[float | None, option("A best guess inside the interval.", _EXPERT)] = None,
    family: Annotated[
        str | None, option("The distribution to fit. By default it is a beta.", _EXPERT, "beta|logit-normal")
    ] = None,
    edges: Annotated[
        str | None,
        option(
            "The edges of the bins. They are ICCs, or widths of the range if you describe the outcome.", _EXPERT, "LIST"
        ),
    ] = None,
    prevalence: Annotated[float | None, option("A binary outcome's overall prevalence.", _OUTCOME)] = None,
    mean: Annotated[float | None, option("A continuous outcome's overall mean.", _OUTCOME)] = None,
    sd: Annotated[
        float | None, option("A continuous outcome's total SD, within and between clusters together.", _OUTCOME)
    ] = None,
    rate: Annotated[float | None, option("The overall rate, for a prior for k.", _OUTCOME)] = None,
    share: Annotated[
        float | None, option("The share of the clusters that a range holds. By default it is 0.8.", _OUTCOME)
    ] = None,
    cluster_size: Annotated[
        float | None,
        option("The people behind each figure, if the expert recalls an audit. Or the size for --compare.", _OUTCOME),
    ] = None,
    unit: Annotated[str | None, option("The unit of a mean or a rate, such as mmHg.", _PAGE)] = None,
    clusters: Annotated[str | None, option("What to call the clusters, such as practices.", _PAGE)] = None,
    people: Annotated[str | None, option("What to call the people, such as patients.", _PAGE)] = None,
    trial: Annotated[str | None, option("The trial's name.", _PAGE)] = None,
    contact: Annotated[str | None, option("To whom the answers go.", _PAGE)] = None,
    sent: Annotated[Path | None, option("The questionnaire that the answers must belong to.", _PAGE, "FILE")] = None,
    sheet: Annotated[str | None, option(SHEET_HELP, _TABLE)] = None,
    column: Annotated[
        list[str] | None,
        option(f"The column of draws; or ROLE=COLUMN for studies, with ROLE one of {', '.join(HEADINGS)}.", _TABLE),
    ] = None,
    logit_mean: Annotated[
        float | None, option("With --studies, the prior mean of the average logit ICC. By default it is -3.5.", _TABLE)
    ] = None,
    logit_sd: Annotated[
        float | None, option("With --studies, the prior SD of the average logit ICC. By default it is 1.5.", _TABLE)
    ] = None,
    between_scale: Annotated[
        float | None, option("With --studies, the prior scale of the SD between studies. By default it is 0.5.", _TABLE)
    ] = None,
    within_scale: Annotated[
        float | None, option("With --studies, the prior scale of the SD within a study. By default it is 0.5.", _TABLE)
    ] = None,
    spread: Annotated[
        str | None, option("With --studies, the shape of the priors for those two SDs.", _TABLE, "half-normal|uniform")
    ] = None,
    group: Annotated[
        str | None,
        option("Take this arm's ICC from the --from file, or from the --update file if there is one.", _SAVED),
    ] = None,
    quantity: Annotated[
        str | None,
        option(
            "Which quantity to take from a saved result. By default, the recommended one.",
            _SAVED,
            "icc|k|cac|decay|iac",
        ),
    ] = None,
    weight: Annotated[
        list[float] | None,
        option("A weight for pooling. Give one for each --from file or expert, or none for equal weights.", _SAVED),
    ] = None,
    scale: Annotated[
        str | None,
        option(
            "The ICC's scale: observed (the default), latent or rank. Or a quantity: k, cac, decay or iac.", _MEANING
        ),
    ] = None,
    adjusted_for: Annotated[
        list[str] | None, option("A covariate that this ICC is adjusted for. Repeatable.", _MEANING)
    ] = None,
    source: Annotated[str | None, option("Whose judgement or draws these are, for the protocol.", _MEANING)] = None,
    expert: Annotated[str | None, option("Who gave the ranges or the chips.", _MEANING)] = None,
    reasons: Annotated[str | None, option("Their reasons, for the record.", _MEANING)] = None,
    update: Annotated[
        list[Path] | None,
        option("Update the prior by the data of a saved comparison or posterior. Repeatable.", _THEN, "FILE"),
    ] = None,
    discount: Annotated[
        list[float] | None,
        option("How much each --update counts, from 0 (not at all) to 1 (in full, the default).", _THEN, "W"),
    ] = None,
    adjusted: Annotated[
        bool, named_option("--adjusted", "Update by the ICC that is adjusted for the covariates.", _THEN)
    ] = False,
    compare: Annotated[
        bool, named_option("--compare", "Show the prior's sources, or the --from files, side by side.", _THEN)
    ] = False,
    examples: Annotated[
        bool, named_option("--examples", "Show twenty example clusters that the prior implies.", _THEN)
    ] = False,
    plan: Annotated[
        Path | None,
        option("With --compare or --examples, a saved plan to solve again under each value.", _THEN, "FILE"),
    ] = None,
    form: FormatOption = Format.table,
    out: OutOption = None,
) -> None:
    """Make a prior for the ICC, k or the CAC, from experts, published studies or a pilot, and combine them.

    Example: icc-bayes prior --interval 0.01 0.10 --mass 0.9 --out prior.json
    """
    values = {
        "beta": beta,
        "logit_normal": logit_normal,
        "quantile": quantile,
        "interval": interval,
        "range": range_,
        "chips": chips,
        "questionnaire": questionnaire,
        "answers": answers,
        "published": published,
        "studies": studies,
        "draws": draws,
        "from_": from_,
        "mass": mass,
        "median": median,
        "family": family,
        "edges": edges,
        "prevalence": prevalence,
        "mean": mean,
        "sd": sd,
        "rate": rate,
        "share": share,
        "cluster_size": cluster_size,
        "unit": unit,
        "clusters": clusters,
        "people": people,
        "trial": trial,
        "contact": contact,
        "sent": sent,
        "sheet": sheet,
        "column": column,
        "logit_mean": logit_mean,
        "logit_sd": logit_sd,
        "between_scale": between_scale,
        "within_scale": within_scale,
        "spread": spread,
        "group": group,
        "quantity": quantity,
        "weight": weight,
        "scale": scale,
        "adjusted_for": adjusted_for,
        "source": source,
        "expert": expert,
        "reasons": reasons,
    }
    given: dict[str, Any] = {name: value for name, value in values.items() if value is not None}
    chosen = [way for way in _TAKES if way in given]
    if len(chosen) != 1:
        raise DataError(
            f"Choose exactly one of {', '.join(map(_flag, _TAKES))}. "
            "To pool several priors, save each with --out and give each to --from."
        )
    way = chosen[0]
    value = given.pop(way)
    _refuse_clashes(way, update, discount or adjusted, compare, examples, plan)
    of_update = {"group": given.pop("group", None), "adjusted": adjusted} if update else {}
    shown = ("cluster_size",) if compare else ("prevalence", "mean", "sd", "rate") if examples else ()
    of_shown = {name: given.pop(name) for name in shown if name in given and name not in _TAKES[way]}
    if strays := [name for name in given if name not in _TAKES[way]]:
        raise DataError(f"{_flag(strays[0])} does not apply to {_flag(way)}. Leave it out.")
    for path in filter(None, [*(from_ or []), *(update or []), studies, draws, sent, plan]):
        protect_input(path)
    check_outputs(out)
    of_shown |= {"plan": load(plan)} if plan else {}
    result: Result
    if questionnaire is not None:
        result = priors.questionnaire(questionnaire, **given)
    elif compare and from_ and len(from_) > 1 and not (update or given):
        result = priors.compare(by_name(from_), **of_shown)
    else:
        result = made = updated(make(way, value, given), update or [], discount, **of_update)
        if compare:
            result = priors.compare(made, **of_shown)
        elif examples:
            of_shown |= {"mean": of_shown.pop("rate")} if "rate" in of_shown else {}
            result = priors.example_clusters(made, **of_shown)
    deliver(result, form, out)


def _refuse_clashes(way: str, update: object, of_update: object, compare: bool, examples: bool, plan: object) -> None:
    if way == "questionnaire" and (update or compare or examples):
        raise DataError("--questionnaire makes a page, and no prior yet. Give what comes back to --answers.")
    if of_update and not update:
        raise DataError("--discount and --adjusted are for --update. To weight priors that are pooled, use --weight.")
    if compare and examples:
        raise DataError("Choose one of --compare and --examples.")
    if plan and not (compare or examples):
        raise DataError("--plan is for --compare or --examples. To plan with this prior, save it and give it to plan.")


def _flag(name: str) -> str:
    return "--" + name.strip("_").replace("_", "-")
