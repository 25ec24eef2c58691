"""The ``icc-bayes`` command that makes the same call."""

import shlex
from collections.abc import Callable
from typing import Any

from icc_bayes.app.work.calls import Call
from icc_bayes.core.files import NamedFile
from icc_bayes.priors.study_table import HEADINGS

Words = list[str]

# The keywords whose flags have another name.
_FLAGS = {
    "rng": "seed",
    "covariates": "covariate",
    "methods": "method",
    "outcomes": "outcome",
    "weights": "weight",
    "names": "name",
    "sources": "source",
    "target_power": "power",
    "relative": "measure",
}
_CONTROL_ALONE = {"proportions": "control_proportion", "rates": "control_rate"}


def as_command(call: Call) -> str:
    """Empty if no command does that.

    >>> as_command(Call("sample_size", keywords={"icc": (0.02, 0.05), "cluster_size": 20, "rates": (2, 1)}))
    'icc-bayes plan --icc 0.02 --treated-icc 0.05 --cluster-size 20 --rates 2 1'
    """
    return shlex.join(["icc-bayes", *_words(call)]) if call.function in _COMMANDS else ""


def _words(call: Call) -> Words:
    return _COMMANDS[call.function](call)


def _text(value: Any) -> str:
    if isinstance(value, Call):
        if value.function == "load":
            return _text(value.args[0])
        return f"{value.function.removeprefix('priors.').replace('_', '-')}:{_text(value.args)}"
    if isinstance(value, NamedFile):
        return f"./{value.name}" if value.name.startswith("-") else value.name
    return ",".join(map(_text, value)) if isinstance(value, list | tuple) else str(value)


def _options(**keywords: Any) -> Words:
    """A list repeats its flag, and so does a dict, as NAME=VALUE."""
    words = []
    for name, value in keywords.items():
        flag = "--" + _FLAGS.get(name, name).replace("_", "-")
        if name == "average" and value is not True:
            flag = "--average-of"
        if isinstance(value, dict):
            value = [f"{key}={_text(each)}" for key, each in value.items()]
        for each in value if isinstance(value, list) else [value]:
            words += [flag] if each is True else [flag, _text(each)]
    return words


def _plan(call: Call) -> Words:
    words = ["plan"]
    for name, value in call.keywords.items():
        if name in _CONTROL_ALONE:
            is_pair = isinstance(value, tuple)
            words += [f"--{name}", *map(_text, value)] if is_pair else _options(**{_CONTROL_ALONE[name]: value})
        elif isinstance(value, tuple):
            words += _options(**{name: value[0], f"treated_{name}": "solve" if value[1] is None else value[1]})
        elif isinstance(value, list):  # a layout's rows, or each sequence's clusters
            words += _options(**{name: "/".join(value) if name == "design" else _text(value)})
        else:
            words += _options(**{name: value})
    return words


def _after_plan(call: Call, *words: str) -> Words:
    assert call.on is not None
    return [*_words(call.on), *words]


def _table(call: Call) -> Words:
    (source,) = call.args
    return [_text(source), *_options(**call.keywords)] if isinstance(source, NamedFile) else _options(example=source)


def _of_data(*start: str) -> Callable[[Call], Words]:
    return lambda call: [
        *start,
        *([_text(call.on)] if call.on else []),
        *_table(call.args[0]),
        *_options(**call.keywords),
    ]


def _prior(flag: str) -> Callable[[Call], Words]:
    return lambda call: ["prior", *_options(**{flag: call.args[0]}, **call.keywords)]


def _studies(call: Call) -> Words:
    source, roles = call.args[0], {name: value for name, value in call.keywords.items() if name in HEADINGS}
    return ["prior", *_options(studies=source.args[0], **source.keywords, column=roles)]


def _pool(call: Call) -> Words:
    (parts,) = call.args
    sources = {"answers": parts.args[0]} if isinstance(parts, Call) else {"from": parts}
    return ["prior", *_options(**sources, **call.keywords)]


def _of_prior(call: Call, **options: Any) -> Words:
    """What is done to a prior, after the way to make that."""
    prior = call.args[0]
    start = _words(prior) if prior.function in _COMMANDS else ["prior", *_options(**{"from": prior})]
    return [*start, *_options(**options)]


_COMMANDS: dict[str, Callable[[Call], Words]] = {
    "power": _plan,
    "sample_size": _plan,
    "sensitivity": lambda call: _after_plan(call, *_options(vary=call.keywords)),
    "with_simulation": lambda call: _after_plan(call, *_options(simulate=True, **call.keywords)),
    "pilot": lambda call: _after_plan(call, "--pilot", *map(_text, call.args)),
    "reestimate": _of_data("reestimate"),
    "compare": _of_data("compare"),
    "icc_table": _of_data("compare"),
    "effect": _of_data("effect"),
    "effect_table": _of_data("effect"),
    "reliability": _of_data("reliability"),
    "reliability_plan": lambda call: ["reliability-plan", *_options(**call.keywords)],
    "priors.from_spread": _prior("range"),
    "priors.published": _prior("published"),
    "priors.questionnaire": _prior("questionnaire"),
    "priors.from_interval": lambda call: ["prior", "--interval", *map(_text, call.args), *_options(**call.keywords)],
    "priors.from_roulette": lambda call: [
        "prior",
        *_options(edges=_text(call.args[0]), chips=_text(call.args[1]), **call.keywords),
    ],
    "priors.from_studies": _studies,
    "priors.pool": _pool,
    "get": lambda call: ["prior", *_options(answers=call.on and call.on.args[0])],  # the only expert who answered
    "priors.update": lambda call: _of_prior(call, update=call.args[1], discount=call.keywords["weight"]),
    "priors.compare": lambda call: _of_prior(call, compare=True, **call.keywords),
    "priors.example_clusters": lambda call: _of_prior(call, examples=True, **call.keywords),
}
