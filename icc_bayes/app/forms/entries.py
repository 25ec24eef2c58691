"""What was typed in a form, as values; and the field at which an error belongs."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

from icc_bayes.app.forms.fields import Field, Form, Kind
from icc_bayes.app.work.calls import Call
from icc_bayes.app.work.workspace import Item
from icc_bayes.core.arguments import finite_number, one_of
from icc_bayes.core.errors import DataError
from icc_bayes.priors.written import written_prior


class Problem(NamedTuple):
    field: str | None
    message: str


class Unfinished(Exception):
    """Nothing is wrong, but there is nothing to work out yet. It says what to do next."""


@dataclass(frozen=True)
class Entries:
    """The browser may send anything, so whatever is not text counts as empty. So does a field that is not shown."""

    form: Form
    typed: Mapping[str, Any]
    shown: Collection[str]

    @classmethod
    def of(cls, form: Form, typed: object) -> "Entries":
        return cls(form, typed if isinstance(typed, Mapping) else {}, form.fields.keys())

    def only(self, shown: Collection[str]) -> "Entries":
        return replace(self, shown=shown)

    def __getitem__(self, name: str) -> Any:
        """None if it is empty."""
        field, text = self.form.fields[name], self.text(name)
        if not text:
            if field.is_needed and name in self.shown:
                raise DataError.about(name, "is needed.")
            return None
        if field.takes_prior and (written := written_prior(name, text)):
            return Call(f"priors.{written[0]}", written[1])
        if field.kind in (Kind.NUMBER, Kind.SHARE):
            return number(name, text, field.kind is Kind.SHARE)
        return True if field.kind is Kind.FLAG else one_of(name, text, field.choices) if field.choices else text

    def text(self, name: str) -> str:
        value = self.typed.get(name) if name in self.shown else None
        if not isinstance(value, str):
            return ""
        return value if self.form.fields[name].kind is Kind.LIST else value.strip()  # a column's name is exact

    def choice(self, name: str) -> str:
        """Of fixed choices. It is the first if the browser sent another, as from an address that was edited."""
        choices = self.form.fields[name].choices
        return self.text(name) if self.text(name) in choices else next(iter(choices))

    def given(self, *names: str) -> dict[str, Any]:
        """Those that are not empty, by keyword."""
        return {self.form.fields[name].keyword: value for name in names if (value := self[name]) is not None}

    def loaded(self, kept: Mapping[str, Item], *names: str) -> dict[str, Call]:
        """For those in which a kept result is chosen, the call that loads it, by keyword."""
        return {self.form.fields[name].keyword: item.call for name in names if (item := kept.get(self.text(name)))}

    def parts(self, name: str) -> list[str]:
        """Of a list with commas."""
        return [part.strip() for part in (self[name] or "").split(",") if part.strip()]

    def numbers(self, name: str, are_shares: bool = False) -> list[float]:
        return [number(name, part, are_shares) for part in self.parts(name)]

    def ticked(self, name: str) -> list[str]:
        values = self.typed.get(name) if name in self.shown else None
        return [each for each in values if isinstance(each, str)] if isinstance(values, list | tuple) else []

    def amounts(self, name: str, usual: Mapping[str, float]) -> dict[str, float]:
        """For each of ``usual``, which gives those that the browser has not been sent yet. An empty one is 0."""
        typed = found if isinstance(found := self.typed.get(name), Mapping) else {}
        return {key: number(name, str(typed.get(key, start)).strip() or "0") for key, start in usual.items()}

    def problem(self, error: DataError, otherwise: str | None = None) -> Problem:
        """It goes to the list that holds the first column it quotes, or else to the field of its first keyword.

        Of several fields for one keyword, it goes to one whose value it quotes.
        """
        shown, text = [each for each in self.form.fields.values() if each.name in self.shown], str(error)
        columns = sorted(
            (text.find(repr(name)), place) for place, each in enumerate(shown) for name in self._columns(each)
        )
        named = [each for keyword in error.keywords for each in shown if keyword in (each.name, each.keyword)]
        rivals = [each for each in named if each.keyword == named[0].keyword] or shown
        quoted = [each for each in rivals if self._is_quoted(each, text, as_number=bool(named))]
        own = [each for each in rivals if named and each.name in error.keywords]
        field = next(iter([*(shown[place] for at, place in columns if at >= 0), *quoted, *own, *named]), None)
        message = self.reworded(error, {field.keyword: f"“{field.label}”"} if field else {})
        return Problem(field.name if field else otherwise if otherwise in self.shown else None, message)

    def reworded(self, error: DataError, own_words: Mapping[str, str]) -> str:
        """A keyword takes the label of its own field, or else of the first that fills it."""
        shown = [each for each in self.form.fields.values() if each.name in self.shown]
        labels = {each.keyword: each.label for each in reversed([*shown, *self.form.fields.values()])}
        labels |= {each.name: each.label for each in shown}
        return error.reworded({keyword: f"“{label}”" for keyword, label in labels.items()} | dict(own_words))

    def _columns(self, field: Field) -> list[str]:
        """What is chosen in a list whose choices come from a file."""
        is_of_file = field.kind in (Kind.LIST, Kind.TICKS) and not field.choices
        return list(filter(None, [self.text(field.name), *self.ticked(field.name)])) if is_of_file else []

    def _is_quoted(self, field: Field, message: str, as_number: bool) -> bool:
        try:
            values = [number(field.name, part, True) for part in self.text(field.name).split(" to ")]
        except DataError:
            return bool(self.text(field.name)) and repr(self.text(field.name)) in message
        if len(values) == 1 and not as_number:  # a lone number may be there by chance
            return False
        return all(re.search(rf"(?<![\d.]){re.escape(f'{value:g}')}(?!\.?\d)", message) for value in values)


def number(name: str, text: str, may_be_percent: bool = False) -> float:
    """A whole number stays an int, so that the code shows it as it was typed.

    >>> number("cv", "25"), number("power", "7%", True)
    (25, 0.07)
    """
    is_percent = may_be_percent and text.endswith("%")
    try:
        exact = Decimal((text[:-1] if is_percent else text).replace("−", "-")) / (100 if is_percent else 1)
    except (InvalidOperation, ArithmeticError):
        advice = " Write it with no comma, as in 0.05 or 1200." * ("," in text)
        raise DataError.about(name, f"must be a number; got {text!r}.{advice}") from None
    value = finite_number(name, float(exact))
    return int(value) if value.is_integer() and abs(value) < 1e15 else value
