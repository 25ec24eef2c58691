"""What each analysis of one outcome, other than a comparison, says in a notebook and in its report."""

from typing import Any

from icc_bayes.core.manual import ABOUT_THE_ROBUST_POSTERIOR
from icc_bayes.icc.covariates import CovariateEffects
from icc_bayes.icc.report import comparison as shared
from icc_bayes.icc.report.bayesian_model import model_blocks
from icc_bayes.icc.report.posterior_wording import describe_fits
from icc_bayes.icc.results.estimate import Estimate
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.icc.sensitivity import PriorSensitivity
from icc_bayes.inference.methods import ROBUST
from icc_bayes.render.document import Block, CodeBlock, Document, Table
from icc_bayes.results import reproduce


def estimate_document(result: Estimate) -> Document:
    said_above = ["group", "n_clusters", "n", "structure"] if result.structure else []  # or it would not fit the page
    tables = [Table.of("The estimate", result.table.drop(columns=["note", *said_above]))]
    tables += [] if result.regression is None else [Table.of("The regression", result.regression)]
    blocks: list[Block] = [shared.DENSITY, shared.EFFECTS, shared.TRACE, shared.REPLICATES]
    blocks += [*model_blocks(result.own_posterior, result.own_posterior), *_about_method(result.method)]
    return _analysis(result, "estimate", [result.headline], tables, blocks)


def posterior_document(result: Posterior) -> Document:
    tables = [
        Table.of("The posterior; the estimate is its median", result.table.drop(columns=["note", "mean", "interval"]))
    ]
    tables += [Table.of("Differences between arms", result.differences())] if result.by_arm else []
    blocks: list[Block] = [shared.DENSITY, shared.EFFECTS, shared.TRACE, shared.PREDICTIVE]
    blocks += [*model_blocks(result, result), *_about_method(result.method)]
    return _analysis(result, "posterior", [describe_fits([result])], tables, blocks)


def sensitivity_document(result: PriorSensitivity) -> Document:
    shown = ["prior", "prior_scale", "prior_median", "group", "quantity", "scale", "estimate", "level", "low", "high"]
    shown = [name for name in shown if name in result.table]
    tables = [Table.of("The posterior under each prior", result.table[shown])]
    return _analysis(result, "prior_sensitivity", [], tables, _about_method(result.posteriors[0].method))


def covariates_document(result: CovariateEffects) -> Document:
    tables = [shared.models_table(result)]
    return _analysis(result, "covariate_effects", [], tables, [shared.MODELS, shared.REPLICATES])


def _about_method(method: str) -> list[Block]:
    return [ABOUT_THE_ROBUST_POSTERIOR] if method == ROBUST.name else []


def _analysis(result: Any, function: str, answer: list[str], tables: list[Table], blocks: list[Block]) -> Document:
    data, sections = result.data, {"Results": [*tables, *blocks]}
    if data is None:  # a row taken out of a comparison
        return Document("An ICC" if result.estimand.is_icc else "An estimate", answer, [], tables, sections)
    sections["The data"] = shared.data_blocks(data)
    sections["To reproduce this"] = [CodeBlock(reproduce.call(function, result.settings, result.seed, data.origin))]
    return Document(shared.title_for(data), answer, data.facts(), tables, sections)
