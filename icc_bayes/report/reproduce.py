"""The Python that repeats a result."""

import dataclasses
from typing import Any

from icc_bayes.data.summary import DataSummary
from icc_bayes.priors import Prior
from icc_bayes.priors.distributions import Beta, LogitNormal


def call(function: str, settings: dict[str, Any], seed: int | None = None, data: DataSummary | None = None) -> str:
    keywords = {name: value for name, value in settings.items() if value is not None}
    keywords |= {} if seed is None else {"rng": seed}
    lines = ["import icc_bayes as ib", "", *([_loading(data.origin)] if data else []), f"result = ib.{function}("]
    lines += ["    data,"] if data else []
    return "\n".join([*lines, *(f"    {name}={_code(value)}," for name, value in keywords.items()), ")"])


def _loading(origin: dict[str, Any]) -> str:
    if "example" in origin:
        return f"data = ib.load_example({origin['example']!r})"
    if "file" not in origin:
        return "# data is the table that was analysed"
    options = "".join(f", {name}={_code(value)}" for name, value in origin.items() if name != "file")
    return f"data = ib.read_data({origin['file']!r}{options})"


def _code(value: Any) -> str:
    if isinstance(value, Prior):
        maker = {Beta: "beta", LogitNormal: "logit_normal"}.get(type(value.distribution))
        if maker is None:
            return "ib.load('prior.json')"
        parameters = ", ".join(map(repr, dataclasses.astuple(value.distribution)))  # type: ignore[call-overload]
        adjusted = f", adjusted_for={_code(value.adjusted_for)}" if value.adjusted_for else ""
        return f"ib.priors.{maker}({parameters}, scale={value.scale!r}{adjusted})"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_code, value))}]"
    return repr(value)
