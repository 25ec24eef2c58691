"""Periods that are dates or lengths of time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from icc_bayes.data.columns.dates import YEAR_FIRST, date_readings, durations_in_days
from icc_bayes.data.times.timeline import DAYS_IN, Timeline, from_days, most_regular

_LONGEST_TRIAL, _LONGEST_PAUSE = 15, 3.5  # years; they only choose between readings


def read_dates(labels: Sequence[str]) -> Timeline | None:
    """None unless every label is a date, or every label a length of time."""
    if (days := durations_in_days(labels)) is not None:
        return from_days(days)
    dates = {order: days for order, days in date_readings(labels).items() if not np.isnan(days).any()}
    # Taking the days for years of two digits scatters the dates over decades.
    dates = {order: days for order, days in dates.items() if _fit_one_trial(days)} or dates
    readings = {order: from_days(days) for order, days in dates.items()}
    monthly = [order for order, days in dates.items() if _share_a_day_of_the_month(days)]
    if len(readings) > 1 and YEAR_FIRST in readings and "-" not in labels[0]:  # few write 21/03/15 for 2021
        is_rival = readings[YEAR_FIRST].is_even and (YEAR_FIRST in monthly or not monthly)
        readings = {order: each for order, each in readings.items() if is_rival or order != YEAR_FIRST}
    if len(readings) <= 1:
        return next(iter(readings.values()), None)
    best, on_one_day = most_regular(list(readings.values())), [readings[o] for o in monthly if o in readings]
    if len(on_one_day) == 1 and not (best and best.matches(on_one_day[0])):
        best = None if best else on_one_day[0]  # two signs that disagree settle nothing
    if best is None:
        first, second, *_ = readings
        return readings[first].doubted(f"its dates could have the {first} or the {second} first")
    if all(map(best.matches, readings.values())):
        return best
    order = next(order for order, reading in readings.items() if reading.matches(best))
    return replace(best, assumed=f"read as dates with the {order} first, which spaces them most regularly")


def _fit_one_trial(days: np.ndarray) -> bool:
    years = np.sort(days) / DAYS_IN["year"]
    return bool(np.ptp(years) < _LONGEST_TRIAL and np.diff(years).max(initial=0) < _LONGEST_PAUSE)


def _share_a_day_of_the_month(days: np.ndarray) -> bool:
    dates = np.floor(days).astype(int).astype("datetime64[D]")
    return len(set(dates - dates.astype("datetime64[M]"))) == 1
