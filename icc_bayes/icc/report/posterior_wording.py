"""The priors and the diagnostics of posteriors, in words."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from icc_bayes.model.quantities import Estimand

if TYPE_CHECKING:
    from icc_bayes.icc.results.posterior import Posterior


def shown_as(row: Any) -> tuple[str, str]:
    """The quantity and the scale of a summary's row, for printing. The quantity is left blank if there is only one."""
    estimand = Estimand(getattr(row, "quantity", "icc"), row.scale)
    return estimand.symbol if hasattr(row, "quantity") else "", estimand.scale if estimand.is_correlation else ""


def describe_prior(fit: Posterior) -> str:
    is_scaled = len(fit.family.scales) > 1 and fit.prior.estimand.is_icc
    scale = f" on the {fit.prior.scale} scale" if is_scaled else ""
    if others := describe_other_priors(fit):
        return f"Priors {fit.prior.label} for {fit.prior.estimand.subject}{scale}, {others}"
    if not (fit.has_given_prior or fit.has_model) and len(fit.estimands) > 1:
        scale = " on the ICC, and on k²/(1 + k²)"
    return f"Prior {fit.prior.label}{scale}"


def describe_other_priors(fit: Posterior) -> str:
    given = {prior.estimand.quantity: prior.label for prior in fit.other_priors}
    names = fit.data.structure.other_parameters
    return ", ".join(f"{given.get(name, 'uniform')} for {Estimand.of_prior(name).subject}" for name in names)


def describe_fits(posteriors: list[Posterior]) -> str:
    """The prior and the worst diagnostics over some posteriors that share it, in a line."""
    prior = describe_prior(posteriors[0])
    checks = pd.DataFrame([part.diagnostics for fit in posteriors for part in fit.parts])
    if not posteriors[0].has_model:
        return f"{prior}. Robust posterior: the cluster effects need not be normal."
    if "r_hat" not in checks:
        worst = max(checks["integration_error"].max(), 1e-4)
        return f"{prior}. Quadrature: error about {worst:.2%} of the interval's width."
    return (
        f"{prior}. PyMC: R-hat {checks['r_hat'].max(skipna=False):.3f}, "
        f"{checks['ess_bulk'].min():,.0f} effective draws, {checks['divergences'].sum():.0f} divergences."
    )
