"""Own funds in every primary scenario, and the capital read from them."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from orsaflow.actuarial.longevity.views import histogram
from orsaflow.actuarial.nested import tail
from orsaflow.actuarial.nested.balance_sheet import BalanceSheet
from orsaflow.actuarial.nested.capital import Capital, risks_borne, splits_of
from orsaflow.actuarial.nested.distribution import Distribution, Simulation
from orsaflow.actuarial.nested.primary import Primary
from orsaflow.errors import warn
from orsaflow.runtime.chunks import map_chunks
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results
from orsaflow.schemas.results.economic import RISKS
from orsaflow.sentences import say

# As shares of the capital.
LARGEST_BIAS = 0.01
LARGEST_TABLE_ERROR = 0.025
FEWEST_TO_MEASURE = 64  # paths; with fewer, their error is itself too uncertain to reassure


@step("Nested simulations: all risks together")
def value_all_risks(accelerated: bool, sheet: BalanceSheet, primary: Primary) -> Distribution:
    return _simulation(accelerated, sheet, "all risks").distribution(primary, splits_of(sheet))


@step("Nested simulations: each risk alone")
def value_each_risk(accelerated: bool, sheet: BalanceSheet, primary: Primary) -> dict[str, Distribution]:
    return {
        risk: _simulation(accelerated, sheet, RISKS[risk].lower()).distribution(
            primary.only(risk), splits_of(sheet)[-1:]
        )
        for risk in risks_borne(sheet, primary)
    }


@step("Compute the economic capital")
def tabulate_capital(
    sheet: BalanceSheet, primary: Primary, total: Distribution, alone: Mapping[str, Distribution]
) -> Tables:
    capital, described = Capital(sheet, total), tail.describe(sheet, primary)
    convergence = capital.convergence()
    _warn_of_few_paths(convergence, sheet.assets.total)
    ranked = {risk: own for risk, own in {"total": total, **alone}.items() if own.proxy is not None}
    bins = histogram(total.own_funds).rename(columns={"loss_from": "own_funds_from", "loss_to": "own_funds_to"})
    return results(
        economic_capital=capital.figures(),
        economic_capital_by_risk=capital.by_risk(alone),
        own_funds_distribution=bins,
        worst_scenarios=tail.worst_scenarios(described, total),
        tail_profile=tail.tail_profile(described, total),
        secondary_convergence=convergence,
        proxy_check=pd.DataFrame({"risk": risk, **tail.proxy_quality(own)} for risk, own in ranked.items()),
    )


def _simulation(accelerated: bool, sheet: BalanceSheet, risks: str) -> Simulation:
    run = partial(map_chunks, f"Primary scenarios: {risks}")
    return Simulation(sheet, accelerated, run)


def _warn_of_few_paths(convergence: pd.DataFrame, assets: float) -> None:
    paths, capital, bias, error = convergence[["paths", "capital", "bias", "table_error"]].iloc[0]
    scale = max(abs(capital), 1e-9 * assets)
    too_few = max(abs(bias) / (LARGEST_BIAS * scale), (error / (LARGEST_TABLE_ERROR * scale)) ** 2)
    if error > 0.001 * scale:
        too_few = max(too_few, FEWEST_TO_MEASURE / paths)
    if too_few > 1:
        warn(
            say(
                "secondary-too-few",
                "{paths:,.0f} secondary paths are too few: they bias the economic capital by about "
                "{bias:+.1%}, and leave a standard error of {error:.1%} that more primary scenarios would not"
                " reduce. Take {count:,} or more.",
                paths=paths,
                bias=bias / scale,
                error=error / scale,
                count=100 * (int(too_few * paths) // 100 + 1),
            )
        )
