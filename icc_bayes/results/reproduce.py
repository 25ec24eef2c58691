"""The Python that repeats a result."""

from typing import Any

from icc_bayes.results.result import Result

# Keywords whose priors can stand beside the ICC's.
_OWN_FILES = ("k", "cac", "decay", "iac", "churn", "matching", "difference", "hazard_ratio", "sd", "proportions")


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


def _loading(origin: dict[str, Any]) -> str:
    if "example" in origin:
        return f"data = ib.load_example({origin['example']!r})"
    if "file" not in origin:
        return "# data is the table that was analysed"
    options = "".join(f", {name}={_code(value)}" for name, value in origin.items() if name != "file")
    return f"data = ib.read_data({origin['file']!r}{options})"


def _code(value: Any, file: str = "prior") -> str:
    if isinstance(value, Result):
        return value.as_code(file)
    if isinstance(value, list | tuple):
        return f"[{', '.join(_code(each, file) for each in value)}]"
    return repr(value)
