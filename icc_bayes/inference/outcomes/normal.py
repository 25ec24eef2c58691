"""A continuous outcome."""

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.distributions.prior import Prior
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.inference.sample import Sample


class NormalOutcome(Outcome):
    def check_link(self, link: str, sample: Sample) -> None:
        if link == "logit":
            raise DataError("The logit link needs a binary outcome. For a continuous one, use identity or log.")
        if link == "log" and sample.y_centre <= 0:
            raise DataError("The log link needs an outcome with a positive mean. Use the identity link.")

    def prior_doubts(self, prior: Prior) -> list[Note]:
        if prior.scale == "latent" and prior.prevalence is not None:
            return [
                Note(
                    Code.PRIOR_ON_ANOTHER_SCALE,
                    "The prior is for a binary outcome's latent ICC, but was used as it is for this continuous one.",
                )
            ]
        return super().prior_doubts(prior)
