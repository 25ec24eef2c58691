"""A form as data: its fields, and the words that explain each."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from enum import StrEnum
from functools import cached_property, partial
from typing import Any


class Kind(StrEnum):
    NUMBER = "number"
    SHARE = "share"  # a number, which may be typed as a percentage
    TEXT = "text"
    PASSAGE = "passage"
    FLAG = "flag"
    LIST = "list"  # from which one is chosen
    BUTTONS = "buttons"  # the same, with every choice in view
    PICTURES = "pictures"
    TICKS = "ticks"  # any number are chosen
    AMOUNTS = "amounts"  # a number for each choice
    LAYOUT = "layout"
    FILE = "file"
    FILES = "files"
    HIDDEN = "hidden"


@dataclass(frozen=True)
class Field:
    name: str
    label: str
    help: str = ""
    kind: Kind = Kind.NUMBER
    start: str = ""  # what it holds at first
    blank: str = ""  # what it means when it is empty
    choices: Mapping[str, str] = field(default_factory=dict)  # by value. A screen may send others
    fills: str = ""  # the library's keyword, if that is not its name
    is_needed: bool = False
    takes_prior: bool = False

    @property
    def keyword(self) -> str:
        return self.fills or self.name


needed = partial(Field, is_needed=True)
share = partial(Field, kind=Kind.SHARE)
text = partial(Field, kind=Kind.TEXT)
flag = partial(Field, kind=Kind.FLAG)
menu = partial(Field, kind=Kind.LIST)
buttons = partial(Field, kind=Kind.BUTTONS)
ticks = partial(Field, kind=Kind.TICKS)


@dataclass(frozen=True)
class Group:
    title: str
    fields: tuple[Field, ...]
    is_folded: bool = False


@dataclass(frozen=True)
class Form:
    groups: tuple[Group, ...]

    @cached_property
    def fields(self) -> dict[str, Field]:
        return {each.name: each for group in self.groups for each in group.fields}

    @property
    def uploads(self) -> list[str]:
        return [name for name, each in self.fields.items() if each.kind in (Kind.FILE, Kind.FILES)]

    def with_defaults_of(self, *requests: Any) -> "Form":
        """An empty field then shows the number that the library will take."""
        keywords = [each for request in requests for each in fields(request)]
        usual = {each.name: each.default for each in keywords if type(each.default) in (int, float)}

        def told(each: Field) -> Field:
            return replace(each, blank=f"{usual[each.name]:g}") if each.name in usual and not each.blank else each

        return Form(tuple(replace(group, fields=tuple(map(told, group.fields))) for group in self.groups))


def names_in(*groups: Group) -> set[str]:
    return {each.name for group in groups for each in group.fields}


def as_choices(names: Any) -> dict[str, str]:
    """The library's own names, made readable."""
    return {name: name.replace("-", " ").capitalize() for name in names}
