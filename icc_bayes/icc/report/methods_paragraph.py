"""A comparison's methods paragraph and references, ready to paste."""

import numpy as np

from icc_bayes.core.formatting import format_level, joined
from icc_bayes.core.manual import ABOUT_THE_ROBUST_POSTERIOR
from icc_bayes.data.summary import DataSummary
from icc_bayes.icc.report.posterior_wording import describe_other_priors
from icc_bayes.icc.results.comparison import Comparison
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.inference.methods import BAYES, METHODS, ROBUST
from icc_bayes.inference.methods.robust import OF_RATES

_REFERENCES = {
    "Efron and Tibshirani 1993": "Efron B, Tibshirani RJ. An Introduction to the Bootstrap. Chapman and Hall; 1993.",
    "Wu et al. 2012": "Wu S, Crespi CM, Wong WK. Comparison of methods for estimating the intraclass "
    "correlation coefficient for binary responses in cancer prevention cluster randomized "
    "trials. Contemp Clin Trials 2012;33:869-80.",
}


def methods_paragraph(result: Comparison) -> str:
    data, estimated = result.data, {row.method for row in result.main_rows if np.isfinite(row.estimate)}
    frequentist = [method for method in METHODS.values() if method.name in estimated and not method.gives_posterior]
    words, (clusters, people) = data.family.words, data.size_of(data.groups[0])
    dropped = f", after leaving out {data.rows_dropped:,} incomplete or unusable rows" if data.rows_dropped else ""
    titles = {"k": "the coefficient of variation between clusters (k)", "icc": "the intraclass correlation (ICC)"}
    quantities = " and ".join(name for key, name in titles.items() if any(row.quantity == key for row in result.rows))
    exposure = f", with {data.exposure} as the exposure," if data.exposure else ""
    sentences = [
        f"We estimated {quantities} of {data.outcome}{exposure} in {people:,} {data.units} from {clusters:,} "
        f"clusters{dropped}, comparing methods as in Wu et al. 2012."
    ]
    if data.follow_up:
        sentences.append(
            "The outcome was a time to an event, so every method took the martingale residuals of a Cox model that had "
            f"the same terms and ignored the clusters, with Breslow's ties. {data.follow_up.event_share:.0%} had the "
            "event."
        )
    if any(row.scale == "rank" for row in result.rows):
        sentences.append("Methods other than the cumulative logit model took the outcome's midranks.")
    unadjusted = [method for method in frequentist if not method.adjusts]
    if names := [method.clause(data) for method in unadjusted if method.first_variant.estimands[0].is_icc]:
        estimators = f"{joined(names)} estimator{'s' * (len(names) > 1)}"
        sentences.append(f"Unadjusted estimates came from {estimators}{words.closed_form_intervals}.")
    if names := [method.clause(data) for method in unadjusted if not method.first_variant.estimands[0].is_icc]:
        sentences.append(f"An unadjusted k came from {joined(names)}.")
    sentences += _levels(result)
    terms = [*_design(data), *filter(None, [data.strata]), *data.covariates]
    if names := [method.clause(data) for method in frequentist if method.adjusts]:
        opening = f"Estimates adjusted for {joined(terms)}" if terms else "Further estimates"
        sentences.append(f"{opening} came from {joined(names)}.")
    if any(row.bootstrap for row in result.rows):
        within = " and ".join(["arms"] * bool(data.arm) + ["strata"] * bool(data.strata))
        sentences.append(
            f"Bias-corrected and accelerated (BCa) intervals used {result.settings['resamples']:,} resamples of whole "
            f"clusters{f', drawn within {within}' if within else ''} (Efron and Tibshirani 1993)."
        )
    sentences += [*_bayesian(result), *_recommended(result)]
    level, version = format_level(result.rows[0].level), result.versions["icc-bayes"]
    return " ".join([*sentences, f"Intervals are at the {level} level. Analyses used icc_bayes {version}."])


def references(paragraph: str) -> list[str]:
    known = _REFERENCES | {key: each for method in METHODS.values() for key, each in method.citations.items()}
    return [known[key] for key in sorted(known) if key in paragraph]


def _design(data: DataSummary) -> list[str]:
    """The arm and the periods, which every model adjusts for."""
    if not (data.levels and data.levels.periods):
        return [data.arm] if data.arm else []
    if data.arm:
        return [f"{data.arm} within each {data.levels.cell}"]
    return [*filter(None, [data.levels.switching_arm]), data.levels.cell]


def _levels(result: Comparison) -> list[str]:
    levels, structure = result.data.levels, result.data.structure
    if levels is None:
        return []
    cell = levels.cell_word
    count = f"{len(levels.periods)} periods" if levels.periods else f"{len(levels.cell_sizes):,} sub-clusters"
    sentences = [
        f"There were {count} ({levels.cell}).",
        f"The ICC was that within a {cell}, and {structure.in_words(cell)}.",
    ]
    if structure.has_persons:
        sentences.append("Each person's own measurements also had an individual autocorrelation (IAC).")
    if result.structures is not None and "decay" in set(result.structures["structure"]) and len(result.structures) > 1:
        rival = "a constant CAC" if structure.decays else "a decay"
        sentences.append(f"We chose that structure over {rival} by the linear mixed model's restricted likelihood.")
    return sentences


def _bayesian(result: Comparison) -> list[str]:
    if not result.posteriors:
        return []
    fit, family, settings = result.posteriors[0], result.data.family, result.settings
    engine = "computed by numerical integration"
    if fit.engine == "pymc":
        engine = f"sampled with PyMC and nutpie ({settings['chains']} chains of {settings['draws']:,} draws)"
    sentences = [
        f"A {BAYES.clause(result.data)}, with the prior "
        f"{_prior(fit)} and {family.words.coefficient_priors}, was {engine}."
    ]
    if len(fit.scales) > 1:
        sentences.append("Each draw of the latent-scale ICC was converted to the observed (proportion) scale.")
    return sentences


def _recommended(result: Comparison) -> list[str]:
    if (best := result.recommended) is None:
        return []
    data = result.data
    design = [*(_design(data) if data.levels else ["arm"] * bool(data.arm)), *filter(None, [data.strata])]
    adjusted = (
        f", adjusted for {joined(design)} alone," if design else ", without covariates," if data.covariates else ""
    )
    what = f"on the {best.scale} scale" if best.estimand.is_icc else "of k"
    reported = f"We report its posterior median {what}{adjusted} with an equal-tailed credible interval."
    provenance = best.provenance
    sources = [f"The data were combined with {prior}." for prior in provenance.priors] + list(provenance.conflicts)
    if best.robust_posterior is None:
        return [reported, *sources]
    for_k = [f"For k we did the same with {OF_RATES}."] * any(
        row.quantity == "k" for row in result.recommended_rows[1:]
    )
    return [
        "Our main estimate is from a robust posterior, which does not assume normal cluster effects. It combines the "
        f"prior {_prior(best.robust_posterior)} with {ROBUST.clause(data)}.",
        reported,
        *sources,
        *for_k,
        ABOUT_THE_ROBUST_POSTERIOR,
    ]


def _prior(fit: Posterior) -> str:
    if not fit.prior.estimand.is_icc:
        return fit.prior.label
    scale = f"{fit.prior.scale}-scale " if len(fit.data.family.scales) > 1 else ""
    others = f" ({words})" if (words := describe_other_priors(fit)) else ""
    return f"{fit.prior.label} on the {scale}ICC{others}"
