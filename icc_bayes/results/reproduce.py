"""The Python that repeats a result."""

from typing import Any

from icc_bayes.results.result import Result

_OF_THE_ICC = ("icc", "prior")  # the keywords whose saved file is prior.json; any other's is named after it


def call(function: str, settings: dict[str, Any], seed: int | None = None, origin: dict[str, Any] | None = None) -> str:
    """``origin`` is that of the data, if the function takes any."""
    keywords = {name: value for name, value in settings.items() if value is not None}
    keywords |= {} if seed is None else {"rng": seed}
    lines = ["import icc_bayes as ib", "", *([] if origin is None else [_loading(origin)]), f"result = ib.{function}("]
    lines += [] if origin is None else ["    data,"]
    for name, value in keywords.items():
        code = _code(value, "prior" if name in _OF_THE_ICC else name)
        lines.append(f"    {name}={code},{_remark(code)}")
    return "\n".join([*lines, ")"])


def _remark(code: str) -> str:
    files = code.count("ib.load('")
    if files > 1:
        return "  # the priors described above, once saved in that order"
    return "  # the prior or result described above, once saved" if files else ""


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
        # Such as a prior for each arm, which cannot share a file.
        is_numbered = sum(isinstance(each, Result) for each in value) > 1
        files = [f"{file}-{number}" if is_numbered else file for number in range(1, len(value) + 1)]
        return f"[{', '.join(map(_code, value, files))}]"
    return repr(value)
