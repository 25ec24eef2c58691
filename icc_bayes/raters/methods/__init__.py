"""The ways to estimate a reliability."""

from icc_bayes.raters.methods.frequentist import Anova, Mixed
from icc_bayes.raters.methods.method import RaterMethod
from icc_bayes.raters.methods.posteriors import Bayes, Robust

RATER_METHODS: dict[str, RaterMethod] = {method.name: method for method in (Robust(), Anova(), Mixed(), Bayes())}
