"""The Python that repeats a result."""

import dataclasses
from typing import Any

from icc_bayes.design import Plan
from icc_bayes.design.curves import main_name
from icc_bayes.priors import Prior
from icc_bayes.priors.distributions import Beta, LogitNormal

_OWN_FILES = ("k", "cac", "decay", "iac", "churn", "matching")  # keywords whose priors can stand beside another


def call(function: str, settings: dict[str, Any], seed: int | None = None, origin: dict[str, Any] | None = None) -> str:
    """``origin`` is that of the data, if the function takes any."""
    keywords = {name: value for name, value in settings.items() if value is not None}
    keywords |= {} if seed is None else {"rng": seed}
    lines = ["import icc_bayes as ib", "", *([] if origin is None else [_loading(origin)]), f"result = ib.{function}("]
    lines += [] if origin is None else ["    data,"]
    for name, value in keywords.items():
        code = _code(value, name if name in _OWN_FILES else "prior")
        remark = "  # the prior or result described above, once saved" if "ib.load('" in code else ""
        lines.append(f"    {name}={code},{remark}")
    return "\n".join([*lines, ")"])


def plan_call(plan: Plan) -> str:
    """A plan's settings hold only the labels of its priors."""
    settings, icc = dict(plan.settings), plan.icc
    function, arms = settings.pop("function"), [arm.value for arm in icc.arms]
    settings[main_name(plan.trial)] = arms if icc.independent else arms[0]
    settings["scale"] = "latent" if icc.arms[0].converted_at else settings["scale"]
    for name, other in icc.others.items():
        settings[name] = None if other.is_joint else other.value
    if "iac" in icc.others and icc.others["iac"].is_joint and "churn" not in icc.others:
        settings["churn"] = 0
    found = plan.simulation
    return call(function, settings) + (f".with_simulation({found.replicates}, rng={found.seed})" if found else "")


def _loading(origin: dict[str, Any]) -> str:
    if "example" in origin:
        return f"data = ib.load_example({origin['example']!r})"
    if "file" not in origin:
        return "# data is the table that was analysed"
    options = "".join(f", {name}={_code(value)}" for name, value in origin.items() if name != "file")
    return f"data = ib.read_data({origin['file']!r}{options})"


def _code(value: Any, file: str = "prior") -> str:
    if isinstance(value, Prior):
        if not isinstance(value.distribution, Beta | LogitNormal):
            return f"ib.load('{file}.json')"
        maker = "beta" if isinstance(value.distribution, Beta) else "logit_normal"
        parameters = ", ".join(map(repr, dataclasses.astuple(value.distribution)))
        adjusted = f", adjusted_for={_code(value.adjusted_for)}" if value.adjusted_for else ""
        return f"ib.priors.{maker}({parameters}, scale={value.scale!r}{adjusted})"
    if isinstance(value, list | tuple):
        return f"[{', '.join(_code(each, file) for each in value)}]"
    return repr(value)
