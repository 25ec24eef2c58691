"""Finding one value or one cluster that carries much of the ICC.

With few clusters one of them often does so by chance, so it must also stand apart from the others by more than chance.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from icc_bayes.core.formatting import format_icc, format_mean
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.inference.diagnostics.model_check import ModelCheck
from icc_bayes.inference.likelihood.normal.residuals import Residuals
from icc_bayes.inference.moments.anova import Ancova
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.inference.robust.corrected_likelihood import RobustLikelihood
from icc_bayes.inference.robust.rates import RateLikelihood
from icc_bayes.inference.sample import Sample

_MUCH, _NEARLY_ALL = 4 / 3, 20  # the larger ICC over the smaller


@dataclass(frozen=True)
class Suspect:
    name: str
    cluster: int
    rest: Sample


def influence_notes(
    check: ModelCheck, refit: Callable[[Sample], float], value: float, labels: Sequence[str], alpha: float
) -> list[Note]:
    """``value`` is the recommended estimate, which ``refit`` gives for any data. ``alpha`` bounds each test's error."""
    robust, sample = check.robust, check.robust.sample
    names = np.empty(len(sample.counts), dtype=object)
    names[sample.position] = labels
    if isinstance(robust, RobustLikelihood):
        fit = robust.residuals
        suspects = _by_mean(sample, fit, names, alpha)
        if sample.family.has_units:  # else the mean sets the spread, and no value is far from the rest
            suspects = [*_by_value(sample, fit, names, alpha), *suspects, *_by_spread(sample, fit, names, alpha)]
    else:
        assert isinstance(robust, RateLikelihood)
        suspects = _by_rate(robust, names, alpha)
    notes: dict[int, Note] = {}
    for suspect in suspects:
        if suspect.cluster not in notes and (note := _note(suspect, check, refit, value, alpha)):
            notes[suspect.cluster] = note
    return list(notes.values())


def _note(
    suspect: Suspect, check: ModelCheck, refit: Callable[[Sample], float], value: float, alpha: float
) -> Note | None:
    rest, estimand = suspect.rest, suspect.rest.family.recommended
    if Ancova(rest).obstacle(needs_variation_within=estimand.is_icc) or not (estimand.is_icc or rest.mean):
        whole = "the whole ICC" if estimand.is_icc else "the whole of k"
        return Note(
            Code.CLUSTER_STANDS_APART,
            f"{suspect.name} carries {whole}: without it, there is none to estimate. Check those data.",
            suspect=suspect.name,
        )
    if np.isnan(without := refit(rest)):
        return Note(
            Code.CLUSTER_STANDS_APART,
            f"{suspect.name} stands apart, and the estimate without it could not be computed. Check those data.",
            suspect=suspect.name,
        )
    change = max(value / without, without / value) ** (1 if estimand.is_icc else 2)  # a plan takes the square of k
    if change < _MUCH:
        return None
    if change < _NEARLY_ALL and check.explains(suspect.cluster, rest, alpha):
        return None
    return Note(
        Code.CLUSTER_SWAYS,
        f"{suspect.name} sways {'the ICC' if estimand.is_icc else 'k'}: the robust estimate is {format_icc(value)} "
        f"with it and {format_icc(without)} without. Check those data. If they are right, keep them, as the next trial "
        "may have similar ones.",
        suspect=suspect.name,
        with_it=value,
        without_it=without,
    )


def _cluster(sample: Sample, at: int, names: np.ndarray) -> Suspect:
    level = format_mean(sample.y_centre + sample.y_spread * Outcome.of(sample.family).cluster_levels(sample)[at])
    about = f"{sample.family.words.measure} {level}, size {sample.sizes[at]:,.0f}"
    return Suspect(f"Cluster {names[at]!r} ({about})", at, sample.without_cluster(at))


def _by_rate(robust: RateLikelihood, names: np.ndarray, alpha: float) -> list[Suspect]:
    """Rates are skewed, so a high one is judged by its log. A low one cannot lie far from the rest."""
    rates, counts = robust.rates, robust.sample.counts
    logs = np.log((rates.observed + rates.d / 2) / (rates.expected + rates.d / 2))
    variance = np.log1p(robust.odds) + rates.d / (np.maximum(rates.observed, rates.expected) + rates.d / 2)
    z = (logs - np.average(logs, weights=counts / variance)) / np.sqrt(variance)
    at = int(z.argmax())
    # Among few events the logs take few values, and so hardly vary; chance alone sets a floor.
    others = max(counts @ z**2 - z[at] ** 2, (rates.df - 1) * np.median(1 - np.log1p(robust.odds) / variance))
    is_apart = stands_apart(z[at] ** 2, 1, others, rates.df - 1, counts.sum(), alpha)
    return [_cluster(robust.sample, at, names)] if is_apart else []


def _by_mean(sample: Sample, fit: Residuals, names: np.ndarray, alpha: float) -> list[Suspect]:
    z = fit.standardised
    at = int(np.abs(z).argmax())
    others = sample.counts @ (z**2 * (1 - fit.leverage)) - z[at] ** 2
    if not stands_apart(z[at] ** 2, 1, others, fit.df_between - 1, sample.counts.sum(), alpha):
        return []
    return [_cluster(sample, at, names)]


def _by_value(sample: Sample, fit: Residuals, names: np.ndarray, alpha: float) -> Iterator[Suspect]:
    spread = sample.segments.spread
    n = spread(sample.sizes)
    squares = fit.deviations**2 * n / np.maximum(n - 1, 1) * spread(sample.counts == 1)
    # The two of a pair lie equally far from their mean; the one further from everyone else's is taken.
    row = int((squares * (1 + 1e-9 * np.sign(fit.deviations * spread(fit.mean)))).argmax())
    others = sample.counts @ fit.within_squares - squares[row]
    if stands_apart(squares[row], 1, others, fit.df_within - 1, sample.people.sum(), alpha):
        at, value = sample.segments.cluster_of(row), sample.y_centre + sample.y_spread * sample.y[row]
        shown = round(value, 10 - int(np.log10(sample.y_spread))) + 0.0  # undoes the rounding error of standardising
        yield Suspect(f"The value {shown:.10g} in cluster {names[at]!r}", at, sample.without_row(row))


def _by_spread(sample: Sample, fit: Residuals, names: np.ndarray, alpha: float) -> Iterator[Suspect]:
    df, squares = sample.sizes - 1, fit.within_squares
    at = int((squares - df * fit.variance).argmax())
    others = sample.counts @ squares - squares[at]
    if stands_apart(squares[at], df[at], others, fit.df_within - df[at], sample.counts.sum(), alpha):
        sd = format_mean(sample.y_spread * np.sqrt(squares[at] / df[at]))
        yield Suspect(f"Cluster {names[at]!r} (SD {sd}, far above the others')", at, sample.without_cluster(at))


def stands_apart(squares: float, df: float, others: float, df_others: float, among: float, alpha: float) -> bool:
    """The F test of one sum of squares against the others', allowing for its being the largest of ``among``."""
    if min(df, df_others) < 1 or squares < 1e-12:
        return False
    return bool(among * fdtrc(df, df_others, squares / df / max(others / df_others, 1e-30)) < alpha)
