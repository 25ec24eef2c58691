"""The one check of whether a model can be fitted at all."""

from collections.abc import Sequence

from icc_bayes.core.errors import DataError
from icc_bayes.core.threads import many_small_arrays
from icc_bayes.data.clustered import ClusteredData, Covariate
from icc_bayes.inference.building import build_sample
from icc_bayes.inference.moments.anova import Ancova
from icc_bayes.inference.moments.nested_anova import NestedAnova
from icc_bayes.inference.sample import Sample


@many_small_arrays()
def checked_sample(data: ClusteredData, terms: Sequence[Covariate] = ()) -> Sample:
    """The sample for a model with these terms, or a `DataError` if its two variances cannot be told apart."""
    if obstacle := data.obstacle():
        raise DataError(obstacle)
    sample = build_sample(data, terms)
    obstacle = Ancova(sample).obstacle(needs_variation_within=data.exposure is None) if terms else None
    if obstacle := obstacle or (NestedAnova(sample).obstacle() if sample.has_cells else None):
        if not terms:
            raise DataError(
                "There are too few sub-clusters or people to tell the levels apart. Leave out `subcluster`."
            )
        raise DataError(f"Cannot adjust for {', '.join(repr(term.name) for term in terms)}. {obstacle}")
    return sample
