"""How plots name a group."""

from icc_bayes.data.clustered import OVERALL
from icc_bayes.render.plot_style import short


def group_label(group: str, most: int = 28) -> str:
    return "Overall" if group == OVERALL else f"Arm {short(group, most)}"
