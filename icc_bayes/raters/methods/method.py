"""What each method says of itself."""

from abc import ABC, abstractmethod

from icc_bayes.raters.fits import Fit, Job


class RaterMethod(ABC):
    name: str
    title: str
    clause: str  # follows "It was estimated by"
    standing = ""  # a sentence for the paper, if the method is not a published one
    takes_prior = False
    takes_fixed_raters = True
    uses_chance = False
    seconds = 0.1  # roughly, for the progress bar

    @abstractmethod
    def fit(self, job: Job) -> Fit:
        """Each of the job's forms."""
