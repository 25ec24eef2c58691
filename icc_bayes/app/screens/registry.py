"""The app's screens, in the order of their tabs."""

from icc_bayes.app.screens.data import DataScreen
from icc_bayes.app.screens.kept import KeptScreen
from icc_bayes.app.screens.plan import PlanScreen
from icc_bayes.app.screens.prior import PriorScreen
from icc_bayes.app.screens.raters import RatersScreen
from icc_bayes.app.screens.screen import Screen

SCREENS: tuple[type[Screen], ...] = (PlanScreen, DataScreen, PriorScreen, RatersScreen, KeptScreen)
