"""A call of the library as data. The same object is run and is shown as code, so the two cannot differ."""

import hashlib
import pickle
from collections.abc import Iterator
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

import icc_bayes
from icc_bayes.core.files import NamedFile, write_whole

_LINE = 80  # characters, past which a call has a line for each argument


@dataclass(frozen=True)
class Call:
    """An argument may be a plain value, a `NamedFile`, another call, or a list of those."""

    function: str  # as found from ``icc_bayes``, such as "priors.pool"; or a method of what ``on`` gives
    args: tuple[Any, ...] = ()
    keywords: dict[str, Any] = field(default_factory=dict)
    on: "Call | None" = None
    variable: str = ""  # what the code calls its value. Without one, it is written where it is used

    @classmethod
    def load(cls, file: NamedFile, variable: str = "saved") -> "Call":
        return cls("load", (file,), variable=variable)

    def parts(self) -> Iterator["Call | NamedFile"]:
        """The files and the calls that it needs, each after its own, and then itself."""
        for value in _flat([self.on, *self.args, *self.keywords.values()]):
            if isinstance(value, Call):
                yield from value.parts()
            elif isinstance(value, NamedFile):
                yield value
        yield self


def evaluate(call: Call) -> Any:
    """A call that appears twice is made once, as in its code. A plan's joint correlations depend on that."""
    made: dict[str, Any] = {}

    def value_of(given: Any) -> Any:
        if isinstance(given, list | tuple):
            return type(given)(map(value_of, given))
        return made[repr(given)] if isinstance(given, Call) else given

    for part in call.parts():
        if isinstance(part, Call) and repr(part) not in made:
            function = attrgetter(part.function)(value_of(part.on) if part.on else icc_bayes)
            function = _read_once if function is icc_bayes.read_data else function
            keywords = {name: value_of(value) for name, value in part.keywords.items()}
            made[repr(part)] = function(*value_of(part.args), **keywords)
    return made[repr(call)]


def as_python(call: Call) -> str:
    """
    >>> data = Call("load_example", ("rat-litters",), variable="data")
    >>> print(as_python(Call("compare", (data,), {"rng": 1})))
    import icc_bayes as ib
    <BLANKLINE>
    data = ib.load_example('rat-litters')
    result = ib.compare(data, rng=1)
    print(result)
    """
    variables: dict[str, str] = {}

    def code(given: Any) -> str:
        if isinstance(given, Call):
            return variables.get(repr(given)) or f"{start(given)}({', '.join(arguments(given))})"
        if isinstance(given, list | tuple):
            return ("[{}]" if isinstance(given, list) else "({})").format(", ".join(map(code, given)))
        return repr(given.name if isinstance(given, NamedFile) else given)

    def start(each: Call) -> str:
        return f"{code(each.on) if each.on else 'ib'}.{each.function}"

    def arguments(each: Call) -> list[str]:
        return [*map(code, each.args), *(f"{name}={code(value)}" for name, value in each.keywords.items())]

    lines = ["import icc_bayes as ib", ""]
    for part in call.parts():
        if isinstance(part, Call) and (part.variable or part is call) and repr(part) not in variables:
            name = "result" if part is call else part.variable
            name += f"_{len(variables) + 1}" if name in variables.values() else ""
            line = f"{name} = {start(part)}({', '.join(arguments(part))})"
            spread = [f"{name} = {start(part)}(", *(f"    {each}," for each in arguments(part)), ")"]
            lines += [line] if len(line) <= _LINE else spread
            variables[repr(part)] = name
    return "\n".join([*lines, "print(result)"])


def _flat(values: Any) -> Iterator[Any]:
    for value in values:
        yield from _flat(value) if isinstance(value, list | tuple) else [value]


def _read_once(file: NamedFile, **options: Any) -> Any:
    """A large file takes seconds to read, so its table is kept beside it, where no upload can be written."""
    kept = file.path.with_suffix(f".{hashlib.sha256(repr(options).encode()).hexdigest()[:16]}.table")
    if kept.exists():
        return pickle.loads(kept.read_bytes())
    frame = icc_bayes.read_data(file, **options)
    write_whole(kept, pickle.dumps(frame))
    return frame
