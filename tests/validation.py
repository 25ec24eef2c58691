"""Holding our numbers against other programs'. `pytest -m validation` runs those tests, and prints the gaps."""

from collections import defaultdict

import numpy as np
import pytest


@pytest.fixture
def matches(record_property):
    """Asserts that our numbers are the other program's, to a tolerance of `pytest.approx`, and records the gaps."""

    def check(method, program, quantity, ours, theirs, **tolerance):
        gaps = np.abs(np.ravel(ours) - np.ravel(theirs))
        is_relative = "rel" in tolerance
        gaps = gaps / np.abs(np.ravel(theirs)) if is_relative else gaps
        record_property("validation", [method, program, quantity, is_relative, gaps.tolist()])
        assert ours == pytest.approx(theirs, **tolerance), f"{method}, {quantity}"

    return check


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "matches" in getattr(item, "fixturenames", ()):
            item.add_marker("validation")


def pytest_terminal_summary(terminalreporter, config):
    if config.option.markexpr != "validation":
        return
    found = defaultdict(lambda: defaultdict(list))
    for report in (*terminalreporter.getreports("passed"), *terminalreporter.getreports("failed")):
        for _, (method, program, quantity, is_relative, gaps) in report.user_properties:
            found[method, program][quantity, is_relative] += gaps
    terminalreporter.line("| Ours | Held against | Numbers | Largest difference |\n| --- | --- | --- | --- |")
    for (method, program), by_quantity in sorted(found.items()):
        largest = "; ".join(f"{name} {shown(max(gaps), relative)}" for (name, relative), gaps in by_quantity.items())
        terminalreporter.line(f"| {method} | {program} | {sum(map(len, by_quantity.values()))} | {largest} |")


def shown(gap, is_relative):
    value, unit = (100 * gap, "%") if is_relative else (gap, "")
    if 0 < value < 1e-6:
        return f"under 0.000001{unit}"
    return np.format_float_positional(value, precision=2, fractional=False, trim="-") + unit


def kind_of(attribute):
    return {"low": "limits", "high": "limits", "se": "SE", "sem": "SEM"}.get(attribute, attribute)
