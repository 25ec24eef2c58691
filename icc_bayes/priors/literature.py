"""Priors from published surveys of ICCs, and of correlations between periods."""

import dataclasses

from icc_bayes.core.arguments import one_of
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.distributions.checks import checked_scale
from icc_bayes.distributions.prior import Prior
from icc_bayes.model.quantities import OTHER_CORRELATIONS, Estimand
from icc_bayes.priors.elicitation import from_quantiles

_PRACTICES = (
    "the general practices of 17 individually randomised trials, for {} (BMC Medical Research Methodology 2020, "
    "doi:10.1186/s12874-020-00971-7)"
)
_ADJUSTED = {"primary-care-adjusted": "the studies' own covariates"}
# The quartiles of the estimates in each survey, as its abstract gives them; the CAC's are from a table.
SURVEYS = {
    "primary-care": ((0, 0.010, 0.032), "primary care research (Adams et al. 2004)"),
    "general-practice-database": ((0.011, 0.051, 0.094), "a general practice database (Gulliford et al. 2005)"),
    "health-technology-review": ((0.0003, 0.006, 0.036), "a health technology review (Gulliford et al. 2005)"),
    "longitudinal-trials": ((0.02, 0.05, 0.09), "longitudinal cluster trials (Korevaar et al. 2021)"),
    "school-health": ((0.011, 0.031, 0.08), "school trials of pupils' health (Parker et al. 2023)"),
    "primary-care-adjusted": ((0, 0.005, 0.021), "primary care research, adjusted for covariates (Adams et al. 2004)"),
    "school-health-classes": ((0.024, 0.063, 0.1), "classes in school trials of pupils' health (Parker et al. 2023)"),
    "practices": ((0, 0.016, 0.03), _PRACTICES.format("all outcomes")),
    "practices-symptoms": ((0.01, 0.02, 0.07), _PRACTICES.format("symptom severity")),
    "practices-reconsultation": ((0, 0.01, 0.07), _PRACTICES.format("reconsultation")),
    "practices-anxiety": ((0.02, 0.04, 0.05), _PRACTICES.format("HADS anxiety")),
    "practices-depression": ((0, 0.02, 0.05), _PRACTICES.format("HADS depression")),
    "practices-eq-5d": ((0.01, 0.01, 0.04), _PRACTICES.format("EQ-5D-3L")),
    "decay": ((0.19, 0.73, 0.91), "44 outcomes of longitudinal cluster trials (Korevaar et al. 2021)"),
    "cac": ((0.45, 0.87, 0.92), "16 outcomes of longitudinal cluster studies (Kasza et al. 2023, Table 5)"),
}


def published(name: str) -> Prior:
    """A beta prior fitted to the quartiles of the ICCs in a published survey, on the observed scale.

    Parameters
    ----------
    name : str
        One of `SURVEYS`, such as "primary-care" or "school-health"; the manual lists them. "cac" and "decay" give a
        prior of that quantity. The prior's ``source`` holds the citation.

    Examples
    --------
    >>> round(published("primary-care").quantile(0.75), 3)
    0.032
    """
    quartiles, setting = SURVEYS[one_of("The published prior's name", name, SURVEYS)]
    # A lower quartile of 0, or one that equals the median once rounded, fits no beta, so the other two decide.
    lower, median, upper = quartiles
    stated = ({0.25: lower} if 0 < lower < median else {}) | {0.5: median, 0.75: upper}
    scale = checked_scale(name if name in OTHER_CORRELATIONS else "observed")
    source = f"the quartiles of {Estimand.of_prior(scale).symbol}s in {setting}"
    prior = from_quantiles(stated, scale=scale, source=source, adjusted_for=_ADJUSTED.get(name, ()))
    caution = Note(
        Code.PUBLISHED_PRIOR,
        f"The {name} prior is the spread of estimates over many outcomes, sampling error included, and its tails are "
        "extrapolated from quartiles. Estimates for your own outcome and kind of cluster are better evidence.",
    )
    if name in OTHER_CORRELATIONS:
        caution = caution.followed_by(
            f"The {prior.estimand.symbol} depends on the length of a period, and those studies' differed."
        )
        # No beta fits these closely, and its summary shows by how much.
        prior = dataclasses.replace(prior, notes=(), cells=("period", "periods as long as the published studies'"))
    return dataclasses.replace(prior, notes=(caution, *prior.notes), settings={"function": "published", "name": name})
