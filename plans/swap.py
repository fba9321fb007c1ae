"""A longevity swap's fixed leg."""

from orsaflow.actuarial.liabilities.cash_flows import CashFlows
from orsaflow.errors import warn
from orsaflow.plans.job import Job
from orsaflow.readers.users.dated_amounts import read_dated_amounts
from orsaflow.schemas.inputs import DATED_AMOUNTS
from orsaflow.schemas.study.solvency import LongevitySwap
from orsaflow.sentences import say

FIXED_LEG = "solvency.reinsurance.longevity_swap.fixed_leg"


def plan_fixed_leg(job: Job, swap: LongevitySwap) -> CashFlows | None:
    """None for a swap that is struck today."""
    if swap.fee is not None:
        message = say(
            "swap-struck-today",
            "The longevity swap is struck at this valuation, on today's expected payments, as a quotation would be. "
            "A swap already in force keeps its fixed leg, and its gain or loss since it was signed is missing here. "
            "For one, give fixed_leg instead of fee; the table swap_fixed_leg has today's.",
        )
        warn(message, first_page=True)
    if FIXED_LEG not in job.sources:
        return None
    day = job.study.valuation_date
    amounts = DATED_AMOUNTS.validate(read_dated_amounts(job.sources[FIXED_LEG], swap.reading(), day))
    if (received := amounts["amount"] < 0).any():
        raise job.sources[FIXED_LEG].refusal(
            "the amount is negative",
            "Give what the insurer pays, as positive amounts",
            amounts["line"][received].tolist(),
            "amount",
        )
    return CashFlows.on_days(day, amounts["date"], amounts["amount"])
