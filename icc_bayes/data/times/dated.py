"""Periods that are dates or lengths of time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from icc_bayes.data.dates import YEAR_FIRST, date_readings, durations_in_days
from icc_bayes.data.times.timeline import Timeline, from_days, most_regular


def read_dates(labels: Sequence[str]) -> Timeline | None:
    """None unless every label is a date, or every label a length of time."""
    if (days := durations_in_days(labels)) is not None:
        return from_days(days)
    dates = {order: days for order, days in date_readings(labels).items() if not np.isnan(days).any()}
    readings = {order: from_days(days) for order, days in dates.items()}
    if len(readings) > 1 and YEAR_FIRST in readings and "-" not in labels[0] and not readings[YEAR_FIRST].is_even:
        del readings[YEAR_FIRST]  # few people write 21/03/15 for 2021
    if len(readings) <= 1:
        return next(iter(readings.values()), None)
    monthly = [reading for order, reading in readings.items() if _share_a_day_of_the_month(dates[order])]
    best = most_regular(list(readings.values())) or (monthly[0] if len(monthly) == 1 else None)
    if best is None:
        first, second, *_ = readings
        return readings[first].doubted(f"its dates could have the {first} or the {second} first")
    if all(map(best.matches, readings.values())):
        return best
    order = next(order for order, reading in readings.items() if reading.matches(best))
    return replace(best, assumed=f"read as dates with the {order} first, which spaces them most regularly")


def _share_a_day_of_the_month(days: np.ndarray) -> bool:
    dates = np.floor(days).astype(int).astype("datetime64[D]")
    return len(set(dates - dates.astype("datetime64[M]"))) == 1
