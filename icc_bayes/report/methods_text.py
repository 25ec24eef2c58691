"""A comparison's methods paragraph and references, ready to paste."""

import numpy as np

from icc_bayes.bayes import Posterior
from icc_bayes.bayes.result import describe_other_priors
from icc_bayes.comparison import Comparison
from icc_bayes.data.summary import DataSummary
from icc_bayes.results import format_level

_REFERENCES = {
    "Efron and Tibshirani 1993": "Efron B, Tibshirani RJ. An Introduction to the Bootstrap. Chapman and Hall; 1993.",
    "Hayes and Bennett 1999": "Hayes RJ, Bennett S. Simple sample size calculation for cluster-randomized trials. "
    "Int J Epidemiol 1999;28:319-26.",
    "Henderson 1953": "Henderson CR. Estimation of variance and covariance components. Biometrics 1953;9:226-52.",
    "Liang and Zeger 1986": "Liang K-Y, Zeger SL. Longitudinal data analysis using generalized linear models. "
    "Biometrika 1986;73:13-22.",
    "Ridout et al. 1999": "Ridout MS, Demetrio CG, Firth D. Estimating intraclass correlation for binary data. "
    "Biometrics 1999;55:137-48.",
    "Shoukri et al. 2013": "Shoukri MM, Donner A, El-Dali A. Covariate-adjusted confidence interval for the intraclass "
    "correlation coefficient. Contemp Clin Trials 2013.",
    "Stanish and Taylor 1983": "Stanish WM, Taylor N. Estimation of the intraclass correlation coefficient for the "
    "analysis of covariance. Am Stat 1983;37:221-4.",
    "Wu et al. 2012": "Wu S, Crespi CM, Wong WK. Comparison of methods for estimating the intraclass correlation "
    "coefficient for binary responses in cancer prevention cluster randomized trials. "
    "Contemp Clin Trials 2012;33:869-80.",
    "Zou and Donner 2004": "Zou G, Donner A. Confidence interval estimation of the intraclass correlation coefficient "
    "for binary outcome data. Biometrics 2004;60:807-11.",
}


def methods_paragraph(result: Comparison) -> str:
    data, used = result.data, {row.method for row in result.main_rows if np.isfinite(row.estimate)}
    words, (clusters, people) = data.family.words, data.size_of(data.groups[0])
    dropped = f", after leaving out {data.rows_dropped:,} incomplete or unusable rows" if data.rows_dropped else ""
    titles = {"k": "the coefficient of variation between clusters (k)", "icc": "the intraclass correlation (ICC)"}
    quantities = " and ".join(name for key, name in titles.items() if any(row.quantity == key for row in result.rows))
    exposure = f", with {data.exposure} as the exposure," if data.exposure else ""
    sentences = [
        f"We estimated {quantities} of {data.outcome}{exposure} in {people:,} {data.units} from {clusters:,} "
        f"clusters{dropped}, comparing methods as in Wu et al. 2012."
    ]
    if any(row.scale == "rank" for row in result.rows):
        sentences.append("Methods other than the cumulative logit model took the outcome's midranks.")
    closed = {"anova": "the ANOVA", "fleiss-cuzick": "the Fleiss-Cuzick", "pearson": "the Pearson"}
    if names := [name for method, name in closed.items() if method in used]:
        estimators = f"{_listed(names)} estimator{'s' * (len(names) > 1)}"
        sentences.append(f"Unadjusted estimates came from {estimators}{words.closed_form_intervals}.")
    if "hayes-bennett" in used:
        sentences.append("An unadjusted k came from the method of moments (Hayes and Bennett 1999).")
    sentences += _levels(result)
    working = "the structure's working" if data.is_layered else "an exchangeable"
    adjusting = {
        "ancova": "nested analysis of covariance (Henderson 1953)"
        if data.is_layered
        else "analysis of covariance (Stanish and Taylor 1983; Shoukri et al. 2013)",
        "gee": f"generalised estimating equations with {working} correlation, the "
        f"{data.family.links[0]} link and a sandwich standard error (Liang and Zeger 1986)",
        "mixed": f"a {_mixed_model(data)} with a profile likelihood interval",
        "beta-binomial": "a beta-binomial model of cluster-level terms alone, with a profile likelihood interval",
        "negative-binomial": "a random-intercept negative binomial model with a profile likelihood interval",
    }
    terms = [*_design(data), *data.covariates]
    if names := [name for method, name in adjusting.items() if method in used]:
        opening = f"Estimates adjusted for {_listed(terms)}" if terms else "Further estimates"
        sentences.append(f"{opening} came from {_listed(names)}.")
    if any(row.bootstrap for row in result.rows):
        sentences.append(
            f"Bias-corrected and accelerated (BCa) intervals used {result.settings['resamples']:,} resamples of whole "
            f"clusters{', drawn within arms' if data.arm else ''} (Efron and Tibshirani 1993)."
        )
    sentences += [*_bayesian(result), *_recommended(result)]
    level, version = format_level(result.rows[0].level), result.versions["icc-bayes"]
    return " ".join([*sentences, f"Intervals are at the {level} level. Analyses used icc_bayes {version}."])


def references(paragraph: str) -> list[str]:
    return [reference for key, reference in _REFERENCES.items() if key in paragraph]


def _design(data: DataSummary) -> list[str]:
    """What every model adjusts for."""
    if not (data.levels and data.levels.periods):
        return [data.arm] if data.arm else []
    if data.arm:
        return [f"{data.arm} within each {data.levels.cell}"]
    return [*filter(None, [data.levels.switching_arm]), data.levels.cell]


def _mixed_model(data: DataSummary) -> str:
    model, structure = data.family.words.mixed_model, data.structure
    if not (structure and data.is_layered):
        return f"random-intercept {model}"
    is_laplace = structure.decays or structure.has_persons
    return "mixed " + model.replace("adaptive quadrature", "Laplace's method" if is_laplace else "nested quadrature")


def _levels(result: Comparison) -> list[str]:
    levels, structure = result.data.levels, result.data.structure
    if not (levels and structure):
        return []
    cell = levels.cell_word
    between = {
        "nested-exchangeable": f"that between {cell}s was the ICC times a cluster autocorrelation (CAC)",
        "decay": "that between periods fell by a constant factor, the decay, for each period apart",
        "exchangeable": "that between periods was taken to be the same",
    }
    count = f"{len(levels.periods)} periods" if levels.periods else f"{len(levels.cell_sizes):,} sub-clusters"
    sentences = [
        f"There were {count} ({levels.cell}).",
        f"The ICC was that within a {cell}, and {between[structure.name]}.",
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
    kind = "mixed" if result.data.is_layered else "random-intercept"
    sentences = [
        f"A Bayesian {kind} {family.words.model} model, with the prior "
        f"{_prior(fit)} and {family.words.coefficient_priors}, was {engine}."
    ]
    if len(fit.scales) > 1:
        sentences.append("Each draw of the latent-scale ICC was converted to the observed (proportion) scale.")
    return sentences


def _recommended(result: Comparison) -> list[str]:
    if (best := result.recommended) is None:
        return []
    data = result.data
    design = _listed(_design(data)) if data.levels and _design(data) else "arm" if data.arm else ""
    adjusted = f", adjusted for {design} alone," if design else ", without covariates," if data.covariates else ""
    what = f"on the {best.scale} scale" if best.estimand.is_icc else "of k"
    reported = f"We report its posterior median {what}{adjusted} with an equal-tailed credible interval."
    provenance = best.provenance
    sources = [f"The data were combined with {prior}." for prior in provenance.priors] + list(provenance.conflicts)
    if best.robust_posterior is None:
        return [reported, *sources]
    rates = "each cluster's observed over expected events, allowing for any overdispersion within clusters"
    likelihood = "the linear mixed model" if best.estimand.is_icc else rates
    for_k = [f"For k we did the same with {rates}."] * any(row.quantity == "k" for row in result.recommended_rows[1:])
    return [
        "Our main estimate does not assume normal cluster effects: it combines the prior "
        f"{_prior(best.robust_posterior)} with the restricted likelihood of {likelihood}, whose curvature "
        "was corrected for the variance of its score, as in quasi-likelihood.",
        reported,
        *sources,
        *for_k,
    ]


def _prior(fit: Posterior) -> str:
    if not fit.prior.estimand.is_icc:
        return fit.prior.label
    scale = f"{fit.prior.scale}-scale " if len(fit.data.family.scales) > 1 else ""
    others = f" ({describe_other_priors(fit)})" if fit.data.is_layered else ""
    return f"{fit.prior.label} on the {scale}ICC{others}"


def _listed(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]
