"""The list of checks, and how they are run on one design."""

import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import icc_bayes as ib
from benchmarks.sweep.designs import Design
from benchmarks.sweep.gaps import Check, Gap
from benchmarks.sweep.models import profiles, quadrature, resamples, structured_profiles
from benchmarks.sweep.robust import robust

CHECKS: dict[str, Check] = {
    "robust": robust,
    "quadrature": quadrature,
    "profiles": profiles,
    "structured-profiles": structured_profiles,
    "resamples": resamples,
}


@dataclass
class Findings:
    design: str
    gaps: list[Gap] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    crashes: list[str] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)


def examine(design: Design, names: Sequence[str]) -> Findings:
    findings = Findings(design.name)
    for name in names:
        start = time.perf_counter()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ib.IccWarning)
                findings.gaps.extend(CHECKS[name](design))
        except ib.DataError as refusal:
            findings.refusals.append(f"{name}: {refusal}")
        except Exception as error:  # reported, so that one does not end a long sweep
            findings.crashes.append(f"{name}: {error!r}")
        findings.seconds[name] = time.perf_counter() - start
    return findings
