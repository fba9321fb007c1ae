"""A longevity swap's fixed leg."""

from datetime import date

import pandas as pd

from orsaflow.actuarial.liabilities.cash_flows import CashFlows
from orsaflow.errors import warn
from orsaflow.schemas.study.solvency import LongevitySwap
from orsaflow.sentences import say


def plan_fixed_leg(swap: LongevitySwap, amounts: pd.DataFrame | None, day: date) -> CashFlows | None:
    """None for a swap that is struck today."""
    if swap.fee is not None:
        message = say(
            "swap-struck-today",
            "The longevity swap is struck at this valuation, on today's expected payments, as a quotation would be. "
            "A swap already in force keeps its fixed leg, and its gain or loss since it was signed is missing here. "
            "For one, give fixed_leg instead of fee; the table swap_fixed_leg has today's.",
        )
        warn(message, first_page=True)
    return None if amounts is None else CashFlows.on_days(day, amounts["date"], amounts["amount"])
