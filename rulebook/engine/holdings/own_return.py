"""Sets a formula that reads as a total return against the return of the holdings and their cash."""

import numpy as np

from rulebook.engine.arrays import Values, divide
from rulebook.engine.holdings.daily import DailyEvaluator

_SAME_RETURN = 1e-9


def warn_of_other_return(evaluator: DailyEvaluator, name: str, levels: Values) -> None:
    """Cash may wait for the period's end, or be spread over the holdings on the day that it arrives."""
    period = evaluator.period
    value, cash = (evaluator.total(each, evaluator.holdings)[:, 0] for each in (period.value, period.cash))
    if len(value) < 2 or not (value[0] > 0 and levels[0, 0] > 0):
        return
    waiting = (value + cash) / value[0]
    daily = np.nan_to_num(divide(value[1:] + np.diff(cash), value[:-1]), nan=1.0)
    reinvested = np.append(1, daily.cumprod())
    gaps = np.abs(levels[:, 0] / levels[0, 0] - np.array([waiting, reinvested])) > _SAME_RETURN
    if evaluator.cost:
        gaps[:, -1] = False
    if gaps.any(axis=1).all():
        name = f"in a sub-index, {name}" if evaluator.subindex else name
        row = int(gaps.argmax(axis=1).max())
        evaluator.context.warn(
            f"{name} reads as the total return of the holdings, but parts from it {_cause(evaluator, row)}."
            " Their return is sum(value + cash) / start(sum(value)). If the difference is meant, put # allow W317"
            " above the formula"
        )


def _cause(evaluator: DailyEvaluator, row: int) -> str:
    """What happened on the first day of a difference. Cash that is counted again shows on the day after it came."""
    period = evaluator.period

    def changes(values: Values, first: int) -> bool:
        by_day = np.broadcast_to(values, evaluator.snapshot.shape)[:, evaluator.holdings]
        return bool((by_day[row] != by_day[first]).any())

    for first, when in ((row - 1, "on the day that"), (max(row - 2, 0), "on the day after")):
        if changes(period.proceeds, first):
            return f"{when} a bond sinks, matures or is redeemed: see that it counts the face and the proceeds once"
        if changes(period.coupon_cash, first):
            return f"{when} a coupon is paid: see that it counts the coupon once, as cash"
        if changes(period.coming_coupon, first):
            return f"{when} a bond goes ex-coupon: see that it counts coming_coupon once"
    if changes(period.indexed_fx, row - 1):
        return "when an exchange rate or an index ratio moves: see that it counts that once, and check its weights"
    return "as prices move or interest accrues: see that it weights by opening value, and prices alike on both days"
