"""Priors for a plan's other inputs: the effect, the SD and the control arm's proportion."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from icc_bayes.core.arguments import finite_number
from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import format_level
from icc_bayes.core.notes import Note
from icc_bayes.distributions.checks import number_array, plain, positive_number, unit_array
from icc_bayes.distributions.prior import SHOWN_PROBABILITIES
from icc_bayes.render.document import Block, Document, Plot, Plots, Table
from icc_bayes.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LARGEST_LOG = 200


@dataclass(frozen=True, eq=False, repr=False)
class NormalPrior(Result):
    """A distribution over an input of a plan that is not a correlation. Make one with `normal` or `log_normal`."""

    mean: float
    sd: float
    of_log: bool = False
    notes: tuple[Note, ...] = ()

    @property
    def label(self) -> str:
        return f"{'Log-normal' if self.of_log else 'Normal'}({self.mean:.4g}, {self.sd:.4g})"

    @property
    def origin_for_protocol(self) -> str:
        if self.of_log:
            return f"a log-normal prior, whose log has SD {self.sd:.4g}"
        return f"a normal prior of SD {self.sd:.4g}"

    @property
    def settings(self) -> dict[str, Any]:
        return {"function": "log_normal" if self.of_log else "normal", "mean": self.mean, "sd": self.sd}

    def quantile(self, p: ArrayLike) -> Any:
        """The value with probability ``p`` below it: a float for a number, else an array."""
        values = self.mean + self.sd * ndtri(unit_array("The probability p", p))
        return plain(np.exp(values) if self.of_log else values)

    def cdf(self, x: ArrayLike) -> Any:
        """The probability that the value is at most ``x``."""
        values = number_array("x", x)
        with np.errstate(divide="ignore"):
            return plain(ndtr(((np.log(np.maximum(values, 0)) if self.of_log else values) - self.mean) / self.sd))

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame({"probability": SHOWN_PROBABILITIES, "value": self.quantile(SHOWN_PROBABILITIES)})

    def as_code(self, file: str) -> str:
        return f"ib.priors.{self.settings['function']}({self.mean!r}, {self.sd!r})"

    def document(self) -> Document:
        rows = [[format_level(p), f"{value:.4g}"] for p, value in self.table.itertuples(index=False)]
        tables = [Table("Quantiles", ["Quantile", "Value"], rows)]
        sections: dict[str, list[Block]] = {"Its shape": [*tables, Plot("density", "The prior's density.")]}
        return Document("A prior for a plan", [f"Prior for an input of a plan: {self.label}"], [], tables, sections)

    def plots(self) -> Plots:
        return {"density": self._density}

    def plot(self) -> "Figure":
        """Draw the density."""
        return self._draw()

    def _density(self) -> "Figure":
        from icc_bayes.render.plot_style import BLUE, panels

        values = np.linspace(self.quantile(0.0005), self.quantile(0.9995), 400)
        figure, (panel,) = panels(1, 1, 2.8)
        panel.plot(values, np.gradient(self.cdf(values), values), color=BLUE)
        panel.set(ylim=(0, None), title=self.label, xlabel="Value", ylabel="Density")
        return figure


def normal(mean: float, sd: float) -> NormalPrior:
    """A normal prior, for a plan's ``difference``.

    Examples
    --------
    >>> round(1 - normal(0.2, 0.2).cdf(0), 3)
    0.841
    """
    return NormalPrior(finite_number("The prior's mean", mean), positive_number("The prior's sd", sd))


def log_normal(mean: float, sd: float) -> NormalPrior:
    """A prior for a plan's ``sd`` or ``hazard_ratio``, or for a ratio in `effect`, under which its log is normal.

    Parameters
    ----------
    mean, sd : float
        Of the natural log. An SD of about 8, give or take a fifth, is ``log_normal(math.log(8), 0.2)``.

    Examples
    --------
    >>> log_normal(0, 0.2).quantile(0.5)
    1.0
    """
    mean, sd = finite_number("The log's mean", mean), positive_number("The log's sd", sd)
    if abs(mean) + 5 * sd > _LARGEST_LOG:
        raise DataError(f"A log with mean {mean:g} and SD {sd:g} is too extreme. Give those of the natural log.")
    return NormalPrior(mean, sd, of_log=True)
