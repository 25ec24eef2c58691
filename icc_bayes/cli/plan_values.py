"""Reading the values of a plan's options: numbers, priors, saved files and lists of them."""

import os
from collections.abc import Callable
from functools import cache
from typing import Any

from icc_bayes import priors
from icc_bayes.core.errors import DataError
from icc_bayes.core.files import protect_input, user_path
from icc_bayes.core.saving import load
from icc_bayes.priors.written import ONE_OF_A_LIST, written_prior
from icc_bayes.results.export import FOR_READING

Reader = Callable[[str, str | None], Any]


def value_reader() -> Reader:
    """Reads a number, a prior or a file. A file that is named twice gives one result, with joint correlations."""
    load_once = cache(load)

    def read(name: str, text: str | None) -> Any:
        if text is None or _is_number(text):
            return None if text is None else float(text)
        if written := written_prior(name, text):
            function, arguments = written
            return getattr(priors, function)(*arguments)
        if not (text.lower().endswith(".json") or os.path.lexists(user_path(text))):
            raise DataError(f"{name} must be a number such as 0.05, or a saved .json file; got '{text}'.")
        if text.lower().endswith(FOR_READING):
            raise DataError(
                f"{name} cannot be read from '{text}', as only a .json file holds a whole result. Run `icc-bayes "
                "compare` on the trial's primary outcome with --out pilot.json, and give that; or give a number."
            )
        protect_input(text)
        return load_once(text)

    return read


def named_texts(flag: str, entries: list[str] | None) -> dict[str, str] | None:
    """From entries such as KEY=TEXT. A key may be spelt as its flag is."""
    found = {}
    for entry in entries or ():
        key, has_sign, text = entry.partition("=")
        if not has_sign or (key := key.strip().replace("-", "_")) in found:
            raise DataError(f"{flag} takes each name once, as NAME=VALUE; got '{entry}'.")
        found[key] = text
    return found or None


def alternatives(entries: list[str], read: Reader) -> dict[str, list[Any]]:
    """From entries such as icc=0.02,0.05. A pair is written as 0.3/0.45."""

    def value(name: str, text: str) -> Any:
        if name == "design" or text.isalpha():
            return text
        if len(parts := text.split("/")) > 1 and all(map(_is_number, parts)):
            return tuple(map(float, parts))
        return read(f"--vary {name}", text)

    lists = {name: ONE_OF_A_LIST.findall(text) for name, text in (named_texts("--vary", entries) or {}).items()}
    same = {"control_proportion": "proportions", "control_rate": "rates"}
    return {same.get(name, name): [value(name, text.strip()) for text in texts] for name, texts in lists.items()}


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
