"""Plans for an ICC whose interval comes from one F ratio: the one-way, and consistency.

With k raters the ratio is f(ICC) times a central F, where f(ICC) = (1 + (k - 1) ICC) / (1 - ICC).
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from scipy.special import fdtr, fdtrc, fdtri, ndtri

from icc_bayes.raters.forms import CONSISTENCY
from icc_bayes.raters.plans.assumed import Assumed
from icc_bayes.raters.plans.request import ReliabilityPlanRequest


def f(icc: Any, k: int) -> Any:
    return (1 + (k - 1) * icc) / (1 - icc)


def exact_power(n: int, assumed: Assumed, request: ReliabilityPlanRequest) -> float:
    k = request.raters
    df = n - 1, (n - 1 if assumed.form is CONSISTENCY else n) * (k - 1)
    small, large = fdtri(*df, request.shares)
    if request.above is not None:
        return float(fdtrc(*df, large * f(request.above, k) / f(assumed.icc, k)).mean())
    # The limits are (F/q - 1)/(F/q + k - 1) at the two quantiles q. They are too far apart between two roots in F.
    a, b, width = (k - 1) * small, (k - 1) * large, request.width or 0
    half = (k * (large - small) / width - a - b) / 2
    if half <= 0 or half**2 <= a * b:
        return 1.0
    upper = half + math.sqrt(half**2 - a * b)
    return float((fdtr(*df, a * b / upper / f(assumed.icc, k)) + fdtrc(*df, upper / f(assumed.icc, k))).mean())


def lower_limit_formula(icc: float, request: ReliabilityPlanRequest) -> float:
    """Walter, Eliasziw and Donner (1998). Zou's (2012) for a lower limit is the same."""
    k, Z = request.raters, ndtri(1 - request.alpha) + ndtri(request.power)
    return float(1 + 2 * k * Z**2 / ((k - 1) * math.log(f(icc, k) / f(request.above, k)) ** 2))


def bonett(icc: float, request: ReliabilityPlanRequest) -> float:
    """Bonett (2002). The width is then reached about half the time."""
    k, L, z = request.raters, request.width or 0, ndtri(request.shares[1])
    A = (1 - icc) * (1 + (k - 1) * icc)
    return float(1 + 8 * z**2 * A**2 / (k * (k - 1) * L**2) + (5 * icc if k == 2 and icc >= 0.7 else 0))


def zou_width(icc: float, request: ReliabilityPlanRequest) -> float:
    k, L, z = request.raters, request.width or 0, ndtri(request.shares[1])
    A, H = (1 - icc) * (1 + (k - 1) * icc), abs(k - 2 + 2 * icc * (1 - k))
    root = math.sqrt(max(A**2 * z**2 + 2 * L * A * H * z * ndtri(request.power), 0))
    return float(1 + 2 * (A * z + root) ** 2 / (L**2 * k * (k - 1)))


class Formula(NamedTuple):
    source: str
    for_width: Callable[[float, ReliabilityPlanRequest], float] | None
    for_lower_limit: Callable[[float, ReliabilityPlanRequest], float] | None


FORMULAS = {
    "bonett": Formula("Bonett (2002)", bonett, None),
    "walter": Formula("Walter, Eliasziw and Donner (1998)", None, lower_limit_formula),
    "zou": Formula("Zou (2012)", zou_width, lower_limit_formula),
}
