"""The solver of the robust posterior that suits a structure."""

from collections.abc import Sequence

from icc_bayes.inference.robust.one_level import OneLevelRobustPosterior
from icc_bayes.inference.robust.posterior import RobustPosterior
from icc_bayes.inference.robust.several_correlations import JointRobustPosterior
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import Estimand


def robust_posterior(sample: Sample, estimands: Sequence[Estimand]) -> RobustPosterior:
    """With several correlations it gives them all, whatever the ``estimands``."""
    return OneLevelRobustPosterior(sample, estimands) if sample.structure.is_one_level else JointRobustPosterior(sample)
