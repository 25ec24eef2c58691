"""The Python that repeats a result."""

import dataclasses
from typing import Any

from icc_bayes.data.summary import DataSummary
from icc_bayes.priors import Prior
from icc_bayes.priors.distributions import Beta, LogitNormal

_SAVED_PRIOR = "ib.load('prior.json')"


def call(function: str, settings: dict[str, Any], seed: int | None = None, data: DataSummary | None = None) -> str:
    keywords = {name: value for name, value in settings.items() if value is not None}
    keywords |= {} if seed is None else {"rng": seed}
    lines = ["import icc_bayes as ib", "", *([_loading(data.origin)] if data else []), f"result = ib.{function}("]
    lines += ["    data,"] if data else []
    for name, value in keywords.items():
        remark = "  # the prior or result described above, once saved" if _SAVED_PRIOR in _code(value) else ""
        lines.append(f"    {name}={_code(value)},{remark}")
    return "\n".join([*lines, ")"])


def _loading(origin: dict[str, Any]) -> str:
    if "example" in origin:
        return f"data = ib.load_example({origin['example']!r})"
    if "file" not in origin:
        return "# data is the table that was analysed"
    options = "".join(f", {name}={_code(value)}" for name, value in origin.items() if name != "file")
    return f"data = ib.read_data({origin['file']!r}{options})"


def _code(value: Any) -> str:
    if isinstance(value, Prior):
        if not isinstance(value.distribution, Beta | LogitNormal):
            return _SAVED_PRIOR
        maker = "beta" if isinstance(value.distribution, Beta) else "logit_normal"
        parameters = ", ".join(map(repr, dataclasses.astuple(value.distribution)))
        adjusted = f", adjusted_for={_code(value.adjusted_for)}" if value.adjusted_for else ""
        return f"ib.priors.{maker}({parameters}, scale={value.scale!r}{adjusted})"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_code, value))}]"
    return repr(value)
