"""The data to time on: the user's file, three public data sets, or simulated data of their shapes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import icc_bayes as ib
from icc_bayes.data import prepare
from icc_bayes.estimators.sample import arm_term


@dataclass(frozen=True)
class Dataset:
    name: str
    frame: pd.DataFrame
    columns: dict[str, Any]

    @classmethod
    def read(cls, path: Path, outcome: str, cluster: str, arm: str | None, covariates: Sequence[str]) -> "Dataset":
        columns = {"outcome": outcome, "cluster": cluster, "arm": arm, "covariates": list(covariates)}
        return cls(path.name, ib.read_data(path), columns)

    @classmethod
    def simulated(cls, name: str, frame: pd.DataFrame) -> "Dataset":
        covariates = [column for column in frame if "_x" in column]
        arm = "arm" if "arm" in frame else None
        return cls(name, frame, {"outcome": "y", "cluster": "cluster", "arm": arm, "covariates": covariates})

    @property
    def binary(self) -> bool:
        return prepare(self.frame, **self.columns).outcome_type == "binary"

    def without_covariates(self) -> "Dataset":
        return Dataset(self.name, self.frame, self.columns | {"covariates": []})

    def for_peers(self) -> pd.DataFrame:
        """Numbers only, sorted by cluster: y, id, and the arm and covariates as standardised columns x0, x1, ..."""
        data = prepare(self.frame, **self.columns)
        columns = [column for term in (*arm_term(data), *data.covariates) for column in term.values.T]
        x = {f"x{j}": (c - c.mean()) / (c.std() if len(np.unique(c)) > 2 else 1) for j, c in enumerate(columns)}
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

    def _choose(self, frame: pd.DataFrame, file: str, *columns: Any) -> Dataset:
        stand_in = Dataset.simulated(f"simulated, {len(frame):,} rows", frame)
        if self.own and self.own.binary == stand_in.binary:
            return self.own
        return Dataset.read(self.folder / file, *columns) if self.folder else stand_in
