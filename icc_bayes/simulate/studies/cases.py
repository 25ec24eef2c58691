"""What our own studies share: scenarios labelled by outcome and design, and their coverage in brief."""

from collections.abc import Sequence
from itertools import cycle, islice
from typing import NamedTuple

import pandas as pd

from icc_bayes.simulate.scenario import Scenario


class Case(NamedTuple):
    outcome: str
    design: str
    scenario: Scenario


def two_arms(sizes: Sequence[int], clusters: int) -> list[list[int]]:
    """Each has half of the clusters, which take these sizes in turn."""
    return [list(islice(cycle(sizes), clusters // 2))] * 2


def with_labels(table: pd.DataFrame, cases: Sequence[Case], labels: Sequence[str]) -> pd.DataFrame:
    """A study's table in the order of the cases, with these fields of theirs after each scenario's name."""
    about = pd.DataFrame([case._asdict() | {"scenario": case.scenario.name} for case in cases])
    return about[["scenario", *labels]].merge(table)


def coverage_by(table: pd.DataFrame, columns: list[str], *, sort: bool) -> pd.DataFrame:
    """The lowest, mean and highest coverage over each group's scenarios."""
    coverage = table.groupby(columns, sort=sort)["coverage"]
    return coverage.agg(scenarios="size", lowest="min", mean="mean", highest="max").reset_index()
