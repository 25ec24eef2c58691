"""``icc-bayes plan``: the power or the size of a trial."""

import os
from typing import Annotated, Any

from icc_bayes import design
from icc_bayes.cli.console import Format, FormatOption, OutOption, check_outputs, deliver, option
from icc_bayes.errors import DataError
from icc_bayes.files import protect_input, user_path
from icc_bayes.saving import load

_ICC, _SIZE, _OUTCOME, _GOAL, _ANALYSIS = "The ICC", "The size", "The outcome", "The goal", "The analysis"


def plan(
    icc: Annotated[str, option("A number, or a saved prior, posterior, comparison or estimate.", _ICC, "ICC|FILE")],
    treated_icc: Annotated[str | None, option("The treated arm's, if it differs.", _ICC, "ICC|FILE")] = None,
    scale: Annotated[str, option("Of an ICC given as a number.", _ICC, "observed|latent")] = "observed",
    prevalence: Annotated[float | None, option("At which to convert a latent ICC; else the proportions.", _ICC)] = None,
    clusters: Annotated[int | None, option("Clusters recruited per arm.", _SIZE)] = None,
    treated_clusters: Annotated[int | None, option("The treated arm's, if they differ.", _SIZE)] = None,
    allocation: Annotated[float | None, option("Treated per control cluster, when solving for them.", _SIZE)] = None,
    cluster_size: Annotated[float | None, option("People recruited per cluster, on average.", _SIZE)] = None,
    cv: Annotated[float, option("SD of the cluster sizes over their mean.", _SIZE)] = 0,
    attrition: Annotated[float, option("Share of people lost.", _SIZE)] = 0,
    cluster_loss: Annotated[float, option("Share of whole clusters lost.", _SIZE)] = 0,
    proportions: Annotated[tuple[float, float] | None, option("Binary: control, then treated.", _OUTCOME)] = None,
    control_proportion: Annotated[float | None, option("Binary: to solve for the treated one.", _OUTCOME)] = None,
    difference: Annotated[float | None, option("Continuous: the difference in means.", _OUTCOME)] = None,
    sd: Annotated[float | None, option("Continuous: the total SD.", _OUTCOME)] = None,
    treated_sd: Annotated[float | None, option("The treated arm's, if it differs.", _OUTCOME)] = None,
    direction: Annotated[str | None, option("Of a difference solved for.", _OUTCOME, "increase|decrease")] = None,
    power: Annotated[float, option("The target power.", _GOAL)] = 0.8,
    criterion: Annotated[
        str, option("Reach it on average, at the median ICC, or with a chance.", _GOAL, "expected|median|chance")
    ] = "expected",
    chance: Annotated[float | None, option("For --criterion chance; 0.8 if not given.", _GOAL)] = None,
    alpha: Annotated[float, option("The significance level.", _ANALYSIS)] = 0.05,
    sides: Annotated[int, option("A one- or two-sided test.", _ANALYSIS, "1|2")] = 2,
    test: Annotated[str, option("z is optimistic with few clusters.", _ANALYSIS, "t|z")] = "t",
    r2_within: Annotated[float, option("Share of variance within clusters that covariates explain.", _ANALYSIS)] = 0,
    r2_between: Annotated[float, option("The same, between clusters.", _ANALYSIS)] = 0,
    cluster_covariates: Annotated[int | None, option("How many; 1 with --r2-between, else 0.", _ANALYSIS)] = None,
    form: FormatOption = Format.table,
    out: OutOption = None,
) -> None:
    """Size a two-arm cluster trial, or find its power.

    Leave out the clusters, the cluster size or the difference to solve for it. Give all three for the power.

    Example: icc-bayes plan --icc 0.05 --cluster-size 25 --proportions 0.3 0.45
    """
    if proportions is not None and control_proportion is not None:
        raise DataError("Give --proportions, or --control-proportion to solve for the treated one; not both.")
    keywords: dict[str, Any] = {
        "icc": _by_arm("icc", _read_icc(icc), None if treated_icc is None else _read_icc(treated_icc)),
        "clusters": _by_arm("clusters", clusters, treated_clusters),
        "cluster_size": cluster_size,
        "proportions": proportions or control_proportion,
        "difference": difference,
        "sd": _by_arm("sd", sd, treated_sd),
        "cv": cv,
        "alpha": alpha,
        "sides": sides,
        "test": test,
        "r2_within": r2_within,
        "r2_between": r2_between,
        "cluster_covariates": cluster_covariates,
        "attrition": attrition,
        "cluster_loss": cluster_loss,
        "scale": scale,
        "prevalence": prevalence,
    }
    solving: dict[str, Any] = {"chance": chance, "allocation": allocation, "direction": direction}
    check_outputs(out)
    if None in (clusters, cluster_size, proportions or difference):
        result = design.sample_size(power=power, criterion=criterion, **solving, **keywords)
    elif criterion != "expected" or any(value is not None for value in solving.values()):
        raise DataError(
            "--criterion, --chance, --allocation and --direction apply only when solving. Leave them out, or leave "
            "out the clusters, the cluster size or the difference."
        )
    else:
        result = design.power(target_power=power, **keywords)
    deliver(result, form, out)


def _read_icc(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        if not (text.lower().endswith(".json") or os.path.lexists(user_path(text))):
            raise DataError(f"The ICC must be a number such as 0.05, or a saved .json file; got '{text}'.") from None
        protect_input(text)
        return load(text)


def _by_arm(name: str, control: Any, treated: Any) -> Any:
    if treated is not None and control is None:
        raise DataError(f"--treated-{name} needs --{name} too, for the control arm.")
    return control if treated is None else (control, treated)
