"""Performance measures and their Monte Carlo standard errors."""

import numpy as np

from icc_bayes.simulate import planned_power


def measures(values: np.ndarray, truth: float, has_interval: bool) -> dict[str, float]:
    """From each data set's estimate and limits. A missing interval counts as a miss.

    ``miss_below`` is the share of intervals that lie wholly below the truth, which would underpower a trial.
    """
    estimate, low, high = values.T
    fitted, bounded = np.isfinite(estimate), np.isfinite(low) & np.isfinite(high)
    error = estimate[fitted] - truth
    mean, mcse = _mean(estimate[fitted])
    relative = 1 / truth if truth else np.nan
    found = {
        "failures": _mean(~fitted),
        "mean": (mean, mcse),
        "bias": (mean - truth, mcse),
        "relative_bias": ((mean - truth) * relative, mcse * relative),
        "sd": _root_mean((estimate[fitted] - mean) ** 2 * fitted.sum() / max(fitted.sum() - 1, 1)),
        "rmse": _root_mean(error**2),
    }
    shares = {
        "coverage": (low <= truth) & (truth <= high),
        "miss_below": high < truth,
        "miss_above": low > truth,
        "no_interval": ~bounded,
    }
    found |= {name: _mean(share) if has_interval else (np.nan, np.nan) for name, share in shares.items()}
    found["width"] = _mean((high - low)[bounded])
    return _with_errors(found)


def power_measures(clusters: np.ndarray, truth: float) -> dict[str, float]:
    """From the clusters per arm that each data set led to. One that gave no estimate led to no trial."""
    power = planned_power.true_power(clusters[np.isfinite(clusters)], truth)
    return _with_errors({"power": _mean(power), "underpowered": _mean(power < planned_power.TOO_LITTLE)})


def _with_errors(found: dict[str, tuple[float, float]]) -> dict[str, float]:
    return {key: value for name, pair in found.items() for key, value in zip((name, f"{name}_mcse"), pair, strict=True)}


def _mean(values: np.ndarray) -> tuple[float, float]:
    if values.size < 2:
        return float(values[0]) if values.size else np.nan, np.nan
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(values.size))


def _root_mean(squares: np.ndarray) -> tuple[float, float]:
    mean, mcse = _mean(squares)
    return float(np.sqrt(mean)), float(mcse / (2 * np.sqrt(mean))) if mean > 0 else mcse
