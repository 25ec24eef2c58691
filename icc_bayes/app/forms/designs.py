"""The designs that the plan's form offers, each with its picture."""

from dataclasses import dataclass

from icc_bayes.planning.designs.base import Design
from icc_bayes.planning.designs.registry import DESIGNS


@dataclass(frozen=True)
class DesignChoice:
    title: str
    help: str
    picture: str  # its rows, as in a layout. 2 and 3 are further arms, and a dot is a gap
    fields: tuple[str, ...] = ()  # that only it has

    @property
    def rows(self) -> list[str]:
        return self.picture.split("/")


def key_of(design: type[Design]) -> str:
    return design.keyword or design.name


KINDS = {key_of(design): design for design in DESIGNS}
CHOICES = {
    "parallel": DesignChoice("Parallel", "Two arms, measured once.", "0/0/1/1"),
    "baseline": DesignChoice("With a baseline", "Two arms, measured before and after.", "00/00/01/01"),
    "crossover": DesignChoice("Crossover", "Each cluster has both conditions, in turn.", "01/01/10/10"),
    "stepped-wedge": DesignChoice(
        "Stepped wedge",
        "Groups of clusters start the treatment one after another.",
        "01111/00111/00011/00001",
        ("sequences", "transition"),
    ),
    "custom": DesignChoice("My own layout", "Click the periods together.", "01.../.01../..01./...01", ("layout",)),
    "matching": DesignChoice("Matched pairs", "Like clusters are paired, one to each arm.", "0/1/./0/1", ("matching",)),
    "subclusters": DesignChoice(
        "Three levels", "Such as pupils in classes in schools.", "0.0.0/0.0.0/1.1.1/1.1.1", ("subclusters",)
    ),
    "arms": DesignChoice(
        "Several arms", "Each treated arm is compared with the control.", "0/1/2/3", ("arms", "multiplicity")
    ),
    "factorial": DesignChoice("Factorial", "Two treatments in four arms: the effect of one.", "0.2/.../1.3"),
    "factorial-interaction": DesignChoice(
        "Interaction", "Two treatments in four arms: whether one changes the other's effect.", "0.0/.../0.3"
    ),
    "cluster_size": DesignChoice(
        "Unlike arms",
        "The arms' clusters differ in size, or only the treated arm has clusters.",
        "0.0.0/0.0.0/11111/11111",
        ("control_size", "treated_size"),
    ),
    "subgroup": DesignChoice(
        "Subgroup", "Whether the effect differs in a subgroup.", "000/000/112/112", ("subgroup", "subgroup_icc")
    ),
}
