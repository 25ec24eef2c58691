"""The data to time on: the user's file, public data sets, or simulated data of their shapes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import icc_bayes as ib
from benchmarks.timing import Absent
from icc_bayes.data import prepare
from icc_bayes.inference.building import design_terms


@dataclass(frozen=True)
class Dataset:
    name: str
    frame: pd.DataFrame
    columns: dict[str, Any]

    @classmethod
    def read(
        cls, path: Path, outcome: str, cluster: str, arm: str | None, covariates: Sequence[str], **more: str
    ) -> "Dataset":
        columns = {"outcome": outcome, "cluster": cluster, "arm": arm, "covariates": list(covariates)} | more
        return cls(path.name, ib.read_data(path), columns)

    @classmethod
    def simulated(cls, name: str, frame: pd.DataFrame, **more: str) -> "Dataset":
        covariates = [column for column in frame if "_x" in column]
        arm = "arm" if "arm" in frame else None
        return cls(name, frame, {"outcome": "y", "cluster": "cluster", "arm": arm, "covariates": covariates} | more)

    @property
    def outcome_type(self) -> str:
        return prepare(self.frame, **self.columns).outcome_type

    def without_covariates(self) -> "Dataset":
        return Dataset(self.name, self.frame, self.columns | {"covariates": []})

    def for_peers(self) -> pd.DataFrame:
        """Numbers only, sorted by cluster: y, id, any exposure or cells, and the terms as standardised x0, x1, ..."""
        data = prepare(self.frame, **self.columns)
        columns = [column for term in (*design_terms(data), *data.covariates) for column in term.values.T]
        x = {f"x{j}": (c - c.mean()) / (c.std() if len(np.unique(c)) > 2 else 1) for j, c in enumerate(columns)}
        if data.outcome_type == "count":
            x["exposure"] = np.ones(len(data.y)) if data.exposure is None else data.exposure
        if levels := data.levels:
            x |= {"cell": levels.cell if levels.times is None else levels.times[levels.cell], "trials": data.trials}
        return pd.DataFrame({"y": data.y, "id": data.cluster} | x).sort_values("id", kind="stable")

    @contextmanager
    def peer_file(self) -> Iterator[Path]:
        with TemporaryDirectory() as folder:
            self.for_peers().to_csv(path := Path(folder) / "data.csv", index=False)
            yield path


@dataclass(frozen=True)
class Sources:
    folder: Path | None
    own: Dataset | None

    def survey(self) -> Dataset:
        """Binary, with individual-level covariates."""
        frame = ib.simulate.logit_normal(range(3, 63), icc=0.05, prevalence=0.4, individual_effects=(0.1, 0.3), rng=1)
        return self._choose(frame, "contraception.csv", "uses", "district", None, ["age", "urban"])

    def schools(self) -> Dataset:
        """Continuous, with an arm and a covariate."""
        frame = ib.simulate.normal(range(70, 380, 25), icc=0.03, mean=(0, 0.3), individual_effects=(0.3,), rng=1)
        return self._choose(frame, "share.csv", "kscore", "school", "arm", ["sex"])

    def trial(self) -> Dataset:
        """Binary, with an arm alone."""
        frame = ib.simulate.logit_normal(range(160, 260, 10), icc=0.03, prevalence=(0.45, 0.65), rng=1)
        return self._choose(frame, "mkvtrial.csv", "know", "community", "arm", []).without_covariates()

    def deaths(self) -> Dataset:
        """A rate, with a row for each person."""
        frame = ib.simulate.gamma_rates([275] * 48, rate=(0.028, 0.024), k=0.25, exposure=1.3, exposure_cv=0.5, rng=1)
        frame = frame.rename(columns={"exposure": "years"})
        return self._choose(frame, "ghana_bednet.csv", "died", "cluster", "bednet", [], exposure="years")

    def ratings(self) -> Dataset:
        """Ordinal, with a cluster-level covariate."""
        frame = ib.simulate.cumulative_logit([10] * 48, icc=0.17, shares=(0.25, 0.3, 0.45), cluster_effects=[1], rng=1)
        return self._choose(frame, "strawberry.csv", "damage", "plot", None, ["block"], outcome_type="ordinal")

    def classes(self) -> Dataset:
        """Continuous, with sub-clusters."""
        frame = ib.simulate.normal([20] * 76, icc=0.3, subclusters=4, cac=0.6, rng=1)
        frame = frame.rename(columns={"subcluster": "class"})
        return self._choose(frame, "star_grade1.csv", "math", "school", None, [], subcluster="class")

    def villages(self) -> Dataset:
        """Binary, with three periods and an arm."""
        frame = ib.simulate.logit_normal([40] * 15, icc=0.25, prevalence=(0.43, 0.52), periods=3, cac=0.9, rng=1)
        return self._choose(frame, "mbita_schisto.csv", "sea_pos", "village", "arm", [], period="period")

    def wedge(self) -> Dataset:
        """Events out of trials, with eleven periods."""
        frame = ib.simulate.logit_normal([100] * 200, icc=0.3, prevalence=0.6, periods=11, decay=0.9, rng=1)
        frame = frame.groupby(["cluster", "period"], as_index=False)["y"].agg(y="sum", patients="size")
        columns = {"trials": "patients", "period": "period"}
        return self._choose(frame, "hhn_smoking.csv", "screened", "practice", "treated", ["early"], **columns)

    def with_levels(self) -> list[tuple[Dataset, str | None]]:
        """Real data with periods, sub-clusters, a cohort and a decay, each with the `structure` to fit."""
        if not (folder := self.folder):
            raise Absent("it needs --folder")
        mothers = Dataset.read(folder / "guimmun.csv", "immunised", "community", None, [], subcluster="mother")
        pupils = Dataset.read(folder / "star_cohort.csv", "math", "school", None, [], period="period", person="pupil")
        return [(self.villages(), None), (mothers, None), (pupils, None), (self.wedge(), "decay")]

    def _choose(self, frame: pd.DataFrame, file: str, *columns: Any, **more: str) -> Dataset:
        stand_in = Dataset.simulated(f"simulated, {len(frame):,} rows", frame, **more)
        if self.own and self.own.outcome_type == stand_in.outcome_type and not {"period", "subcluster"} & set(more):
            return self.own
        return Dataset.read(self.folder / file, *columns, **more) if self.folder else stand_in
