"""Refusing an option that is given two values but can use only one."""

from copy import copy
from typing import Any

from typer.core import TyperCommand, TyperOption

from icc_bayes.core.errors import DataError


class RefusesRepeats(TyperCommand):
    """A command that does not let a later value silently replace an earlier one, as the parser would."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        single = [p for p in self.params if isinstance(p, TyperOption) and not (p.multiple or p.is_flag)]
        # A first pass, by a copy whose every option is repeatable, finds all the values.
        lenient = copy(self)
        lenient.params = [_repeatable(param) if param in single else param for param in self.params]
        given = lenient.make_parser(ctx).parse_args(list(args))[0]
        for option in single:
            found = given.get(str(option.name))
            values = list(dict.fromkeys(found)) if isinstance(found, list) else []
            if len(values) > 1:
                listed = " and ".join(f"'{' '.join(value) if option.nargs > 1 else value}'" for value in values)
                raise DataError(
                    f"{option.opts[0]} can be given only once, but got {listed}. Keep one, or run the command for each."
                )
        return super().parse_args(ctx, args)


def _repeatable(option: Any) -> Any:
    repeatable = copy(option)
    repeatable.multiple = True
    return repeatable
