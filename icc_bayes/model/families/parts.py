"""Finding what another folder knows of a family, by the family's name."""

from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Self

from icc_bayes.model.families.family import Family


class FamilyPart:
    """How a family is fitted, or simulated, is kept with the code that does so.

    A direct subclass of this says what that code asks. Beside it in its folder, each family answers with a subclass
    in a file named as the family's own file is. A family without one takes that of the family it is derived from.
    """

    def __init__(self, family: Family) -> None:
        self.family = family

    @classmethod
    def of(cls, family: Family) -> Self:
        family_class: type = type(family)
        return _answering_class(cls.__module__.rpartition(".")[0], family_class)(family)


@cache
def _answering_class(folder: str, family: type) -> Any:
    for ancestor in family.__mro__:
        name = f"{folder}.{ancestor.__module__.rpartition('.')[2]}"
        if find_spec(name):
            classes = (each for each in vars(import_module(name)).values() if isinstance(each, type))
            return next(each for each in classes if issubclass(each, FamilyPart) and each.__module__ == name)
    raise NotImplementedError(f"{folder} has no file for the family {family.__name__}.")
