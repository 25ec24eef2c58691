"""The result of `reliability_plan`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from icc_bayes.core.manual import ABOUT_THE_ROBUST_POSTERIOR
from icc_bayes.core.notes import Note
from icc_bayes.core.version import __version__
from icc_bayes.raters.forms import AGREEMENT, ONE_WAY
from icc_bayes.raters.plans.agreement import STUDIES
from icc_bayes.raters.plans.f_ratio import FORMULAS
from icc_bayes.render.document import Block, CodeBlock, Document, Plot, Plots, Table
from icc_bayes.results import reproduce
from icc_bayes.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class ReliabilityPlan(Result):
    """The size of a study of reliability.

    Attributes
    ----------
    subjects, raters : int
    power : float
        The chance of meeting the goal with that many. It is exact even when a formula chose the number.
    icc, rater_share : float
        Those assumed, or their medians.
    curve : DataFrame
        The power with other numbers of subjects.
    protocol : str
        A paragraph for the protocol.
    """

    subjects: int
    raters: int
    power: float
    form: str
    fixed_raters: bool
    icc: float
    rater_share: float | None
    assumption: str  # the ICC and its source, in words
    is_averaged: bool
    goal: str
    curve: pd.DataFrame
    notes: tuple[Note, ...]
    settings: dict[str, Any]

    @property
    def table(self) -> pd.DataFrame:
        names = ("subjects", "raters", "power", "form", "fixed_raters", "icc", "rater_share")
        goal = {name: self.settings[name] for name in ("width", "above") if name in self.settings}
        return pd.DataFrame([{name: getattr(self, name) for name in names} | goal])

    @property
    def headline(self) -> str:
        size = f"{self.subjects:,} subjects and {self.raters} raters"
        return f"With {size}, there is a chance of {self.power:.0%} {self.goal}."

    @property
    def protocol(self) -> str:
        raters = f"{self.raters} raters" if self.form == ONE_WAY.name else f"the same {self.raters} raters"
        kind = "one-way model" if self.form == ONE_WAY.name else f"two-way model, {self.form}"
        sentences = [
            f"Each of {self.subjects:,} subjects will be rated once by {raters}.",
            f"The intraclass correlation (ICC; {kind}) of one rating is assumed to be {self.assumption}, and the "
            "ratings to be normal.",
        ]
        if self.form == AGREEMENT.name:
            sentences.append(
                f"The raters are taken as {'fixed' if self.fixed_raters else 'a sample of others'}, and their biases "
                f"as {'about ' * self.is_averaged}{self.rater_share:.0%} of the error variance."
            )
        averaged = ", averaged over the uncertainty in the ICC" * self.is_averaged
        sentences += [f"This gives a chance of {self.power:.0%} {self.goal}{averaged}.", self._how]
        return " ".join(sentences)

    @property
    def passages(self) -> dict[str, str]:
        return {"For the protocol": self.protocol}

    def document(self) -> Document:
        rows = [[f"{n:,}", f"{power:.0%}"] for n, power in self.curve.itertuples(index=False)]
        sections: dict[str, list[Block]] = {
            "For the protocol": [self.protocol, self._assumed],
            "With other numbers of subjects": [
                Plot("power", "The chance of meeting the goal. The dashed line is the target."),
            ],
            "The numbers behind the curve": [Table("Each size that was tried", ["Subjects", "Chance"], rows)],
            "To reproduce this": [CodeBlock(reproduce.call("reliability_plan", self.settings))],
        }
        folded = ("The numbers behind the curve",)
        return Document("The size of a study of reliability", [self.headline], [], [self._assumed], sections, folded)

    def plots(self) -> Plots:
        return {"power": self._power_curve}

    def plot(self) -> "Figure":
        """Draw the power against the number of subjects."""
        return self._draw()

    @property
    def _assumed(self) -> Table:
        rows = [["Form", self.form], ["ICC", self.assumption]]
        if self.rater_share is not None:
            rows.append(["Raters", "fixed" if self.fixed_raters else "random"])
            rows.append(["Their biases' share of the error", f"{self.rater_share:.0%}"])
        return Table("What is assumed", ["Item", "Value"], rows)

    @property
    def _how(self) -> str:
        if self.form == AGREEMENT.name:
            return (
                f"That chance is from {STUDIES} simulated studies, each analysed by the robust posterior of icc_bayes "
                f"{__version__}, as the study will be. {ABOUT_THE_ROBUST_POSTERIOR}"
            )
        formula = FORMULAS.get(self.settings.get("method", ""))
        chosen = f"The number is from the formula of {formula.source}, and the" if formula else "The"
        return f"{chosen} chance is exact for the F interval of the analysis of variance (icc_bayes {__version__})."

    def _power_curve(self) -> "Figure":
        from icc_bayes.render.plot_style import BLUE, GREY, INK, new_figure

        panel = (figure := new_figure(3, 5.5)).subplots()
        panel.axhline(self.settings["power"], color=GREY, linestyle="--", linewidth=0.8)
        panel.plot(self.curve["subjects"], self.curve["power"], color=BLUE)
        panel.plot(self.subjects, self.power, "s", color=INK)
        panel.set(xlabel=f"Subjects, each with {self.raters} raters", ylabel="Chance", xlim=(0, None), ylim=(0, 1.02))
        return figure
