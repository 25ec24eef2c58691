"""Curves through a function's exact values."""

import numpy as np


def limited_cubic(knots: np.ndarray, values: np.ndarray, at: np.ndarray) -> np.ndarray:
    """A cubic between each two knots, along the last axis. Its slopes are limited, lest it overshoot beside a cliff."""
    from scipy.interpolate import CubicHermiteSpline

    chords = np.abs(np.diff(values) / np.diff(knots))
    before, after = np.concatenate([chords[..., :1], chords], -1), np.concatenate([chords, chords[..., -1:]], -1)
    steepest = 3 * np.minimum(before, after)
    slopes = np.gradient(values, knots, axis=-1, edge_order=2).clip(-steepest, steepest)
    return CubicHermiteSpline(knots, values, slopes, axis=-1)(at)


def crowded_about(centre: float, spread: float, end: float, count: int) -> np.ndarray:
    """Points from 0 to ``end``, closest together within a ``spread`` or so of ``centre``."""
    first, last = np.arcsinh((np.array([0, end]) - centre) / spread)
    return np.maximum(centre + spread * np.sinh(np.linspace(first, last, count)), 0)
