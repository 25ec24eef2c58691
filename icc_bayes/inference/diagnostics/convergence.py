"""When MCMC draws are good enough."""

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note

LARGEST_R_HAT = 1.01
LEAST_EFFECTIVE_DRAWS = 400


def judge(diagnostics: dict[str, float], remedy: str) -> tuple[Note, ...]:
    """A note on a poor fit, or nothing."""
    fewest = min(diagnostics["ess_bulk"], diagnostics["ess_tail"])
    faults = [
        f"{diagnostics['divergences']:.0f} divergences" if diagnostics.get("divergences") else "",
        f"R-hat {diagnostics['r_hat']:.3f}" if not diagnostics["r_hat"] <= LARGEST_R_HAT else "",
        f"only {fewest:.0f} effective draws" if not fewest >= LEAST_EFFECTIVE_DRAWS else "",
    ]
    if not any(faults):
        return ()
    return (
        Note(
            Code.POOR_MCMC,
            f"Poor MCMC fit ({', '.join(filter(None, faults))}): do not rely on this posterior. {remedy}",
        ),
    )
