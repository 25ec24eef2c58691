"""A comparison's methods paragraph and references, ready to paste."""

import numpy as np

from icc_bayes.bayes import Posterior
from icc_bayes.comparison import Comparison
from icc_bayes.results import format_level

_REFERENCES = {
    "Efron and Tibshirani 1993": "Efron B, Tibshirani RJ. An Introduction to the Bootstrap. Chapman and Hall; 1993.",
    "Hayes and Bennett 1999": "Hayes RJ, Bennett S. Simple sample size calculation for cluster-randomized trials. "
    "Int J Epidemiol 1999;28:319-26.",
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
    data, used = result.data, {row.method for row in result.rows if np.isfinite(row.estimate)}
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
    adjusting = {
        "ancova": "analysis of covariance (Stanish and Taylor 1983; Shoukri et al. 2013)",
        "gee": "generalised estimating equations with an exchangeable correlation, the "
        f"{data.family.links[0]} link and a sandwich standard error (Liang and Zeger 1986)",
        "mixed": f"a random-intercept {words.mixed_model} with a profile likelihood interval",
        "beta-binomial": "a beta-binomial model of cluster-level terms alone, with a profile likelihood interval",
        "negative-binomial": "a random-intercept negative binomial model with a profile likelihood interval",
    }
    terms = [*filter(None, [data.arm]), *data.covariates]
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


def _bayesian(result: Comparison) -> list[str]:
    if not result.posteriors:
        return []
    fit, family, settings = result.posteriors[0], result.data.family, result.settings
    engine = "computed by numerical integration"
    if fit.engine == "pymc":
        engine = f"sampled with PyMC and nutpie ({settings['chains']} chains of {settings['draws']:,} draws)"
    sentences = [
        f"A Bayesian random-intercept {family.words.model} model, with the prior "
        f"{_prior(fit)} and {family.words.coefficient_priors}, was {engine}."
    ]
    if len(fit.scales) > 1:
        sentences.append("Each draw of the latent-scale ICC was converted to the observed (proportion) scale.")
    return sentences


def _recommended(result: Comparison) -> list[str]:
    if (best := result.recommended) is None:
        return []
    data = result.data
    adjusted = ", adjusted for arm alone," if data.arm else ", without covariates," if data.covariates else ""
    what = f"on the {best.scale} scale" if best.estimand.is_icc else "of k"
    reported = f"We report its posterior median {what}{adjusted} with an equal-tailed credible interval."
    if best.robust_posterior is None:
        return [reported]
    rates = "each cluster's observed over expected events, allowing for any overdispersion within clusters"
    likelihood = "the linear mixed model" if best.estimand.is_icc else rates
    for_k = [f"For k we did the same with {rates}."] * (len(result.recommended_rows) > 1)
    return [
        "Our main estimate does not assume normal cluster effects: it combines the prior "
        f"{_prior(best.robust_posterior)} with the restricted likelihood of {likelihood}, whose curvature "
        "was corrected for the variance of its score, as in quasi-likelihood.",
        reported,
        *for_k,
    ]


def _prior(fit: Posterior) -> str:
    if not fit.prior.estimand.is_icc:
        return fit.prior.label
    scale = f"{fit.prior.scale}-scale " if len(fit.data.family.scales) > 1 else ""
    return f"{fit.prior.label} on the {scale}ICC"


def _listed(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]
