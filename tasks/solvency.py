"""The standard formula under both sets of rules."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd

from orsaflow.actuarial.assets import BONDS, Assets
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.cover import total_outgo
from orsaflow.actuarial.liabilities.portfolio import ValuedAnnuities, ValuedLoans
from orsaflow.actuarial.liabilities.reinsurance import cede
from orsaflow.actuarial.solvency.insurer import Insurer as Insurer
from orsaflow.actuarial.solvency.position import Position
from orsaflow.actuarial.solvency.qrt import qrt_cells
from orsaflow.actuarial.solvency.risk_margin import capital_run_off
from orsaflow.actuarial.solvency.rules import Rules, in_force
from orsaflow.errors import name_lines, warn
from orsaflow.plans.books import annuity_treaties, insurer_of, market_of
from orsaflow.plans.job import Job
from orsaflow.runtime.step import results, step
from orsaflow.schemas.results.catalogue import Tables

# Shares of the assets from which a concentration charge can be due, for the best-rated names.
LARGE_HOLDING, LARGE_PROPERTY = 0.03, 0.10
PLAUSIBLE_SPREADS = (-0.02, 0.15)


@step("Draw up the balance sheet")
def draw_up(
    job: Job, annuities: ValuedAnnuities | None, loans: ValuedLoans | None, assets: pd.DataFrame | None, curve: Curve
) -> Insurer:
    insurer = insurer_of(job, annuities, loans, assets, market_of(job, curve))
    _warn_of_assumptions(job, insurer)
    if insurer.assets and assets is not None:
        _warn_of_holdings(job, insurer.assets, assets["line"])
    return insurer


@step("Compute the SCR, MCR and own funds")
def compute_capital(job: Job, insurer: Insurer) -> Tables:
    reinsured = any(treaty for _, treaty in job.study.solvency.reinsurance)
    found: list[Tables] = []
    for rules in insurer.rules:
        net = insurer.position(rules)
        gross = insurer.position(rules, gross=True) if reinsured else net
        tables = {
            "capital": _by_item(net),
            "capital_gross": _by_item(gross if reinsured else {}),
            "capital_run_off": _run_off(job, insurer.under(rules), rules),
            "qrt_cells": _qrt(insurer.under(rules), net, gross),
            "regulatory_parameters": _parameters(rules, rules is in_force(insurer.rules, job.study.valuation_date)),
        }
        found.append({name: frame.assign(rules=rules.name) for name, frame in tables.items()})
    bridge = pd.DataFrame([{"step": name, **after} for name, after in insurer.rules_bridge()])
    if "solvency_ratio" in bridge:
        bridge["ratio_change"] = bridge["solvency_ratio"].diff()
    return results(
        *found,
        rules_bridge=bridge.assign(number=bridge.index),
        asset_mix=_mix(insurer.assets) if insurer.assets else pd.DataFrame(),
        modules_not_computed=pd.DataFrame(list(job.study.solvency.given), columns=["module", "given"]),
    )


@step("Price the reinsurance")
def price_treaties(job: Job, insurer: Insurer) -> Tables:
    rows = []
    for rules in insurer.rules:
        before, cost = insurer.position(rules, gross=True), 0.0
        for name, reinsured in _one_treaty_after_another(job, insurer):
            after = reinsured.position(rules)
            change = {item: after[item] - before[item] for item in after.keys() & before.keys()}
            so_far = reinsured.portfolio.cession.cost
            rows.append(
                {
                    "rules": rules.name,
                    "treaty": name,
                    "ceded": -change["best_estimate"],
                    "cost": change["best_estimate"] if name == "loan_quota_share" else so_far - cost,
                    "capital_freed": -change["scr"],
                    "margin_freed": -change["risk_margin"],
                    "ratio_change": change.get("solvency_ratio"),
                }
            )
            before, cost = after, so_far
    return results(reinsurance=pd.DataFrame(rows))


def _one_treaty_after_another(job: Job, insurer: Insurer) -> list[tuple[str, Insurer]]:
    books, treaties, found = insurer.portfolio, annuity_treaties(job.study), []
    loans = books.loans and books.loans.unreinsured()
    for count, treaty in enumerate(treaties, 1):
        cession = cede(treaties[:count], books.gross[0].payments(books.curve), books.curve)
        found.append((treaty.name, replace(insurer, portfolio=replace(books, loans=loans, cession=cession))))
    return found + [("loan_quota_share", insurer)] * bool(job.study.solvency.reinsurance.loan_quota_share)


def _by_item(position: Position) -> pd.DataFrame:
    return pd.DataFrame(list(position.items()), columns=["item", "value"])


def _run_off(job: Job, insurer: Insurer, rules: Rules) -> pd.DataFrame:
    run_off = pd.DataFrame(capital_run_off(insurer.sheet(), rules))
    run_off = run_off.iloc[: np.flatnonzero(run_off["best_estimate"]).max(initial=-1) + 1]
    return run_off.assign(year=job.study.valuation_date.year + run_off.index)


def _qrt(insurer: Insurer, net: Position, gross: Position) -> pd.DataFrame:
    books = insurer.portfolio
    life = (
        total_outgo((cover for cover in covers if cover.module == "life"), books.curve).value(books.curve)
        for covers in (books.gross, books.net)
    )
    return pd.DataFrame(qrt_cells(net, gross, *life), columns=["template", "row_code", "column_code", "item", "value"])


def _parameters(rules: Rules, leads: bool) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "parameter": name,
            "value": json.dumps(own.value),
            "article": own.article,
            "status": "overridden" if own.overridden else "unconfirmed" if own.doubt else "confirmed",
            "doubt": own.doubt,
            "leads": leads,
        }
        for name, own in rules.parameters.items()
    )


def _mix(assets: Assets) -> pd.DataFrame:
    holdings = pd.DataFrame({"kind": assets.kind, "market_value": assets.value, "by": assets.value * assets.duration})
    mix = holdings.groupby("kind", as_index=False).sum()
    duration = (mix["by"] / mix["market_value"]).where(mix["kind"].isin(BONDS))
    return mix.assign(share=mix["market_value"] / assets.total, duration=duration)


def _warn_of_assumptions(job: Job, insurer: Insurer) -> None:
    study, section = job.study, job.study.solvency
    if study.curve and study.curve.volatility_adjustment and study.books:
        warn(
            "The risk margin is discounted on the basic curve, but its future SCRs keep the volatility adjustment. "
            "A run without the adjustment gives the regulation's margin, which is a little higher."
        )
    if study.annuities and study.annuities.profit_sharing:
        warn(
            "The standard formula's best estimate takes bonuses from the forward rates, so it has no time value of "
            "the guarantee. The nested simulations give that value."
        )
    if any(treaty for _, treaty in section.reinsurance) and section.given.default is None:
        warn("The reinsurers' default risk is taken as zero, which flatters the treaties. Give solvency.given.default.")
    if study.loans and study.loans.disability and section.given.health_catastrophe is None:
        warn("The disability cover's catastrophe risk is taken as zero. Give solvency.given.health_catastrophe.")
    if section.tax_rate and not (section.deferred_tax_liability or section.future_profits):
        warn("The tax adjustment is zero, since the study gives no deferred tax liability and no future profits.")
    for rules in insurer.rules:
        if abs(section.symmetric_adjustment) > (bound := rules["symmetric_adjustment_bound"]):
            warn(f"The {rules.name} rules hold the symmetric adjustment within {bound:.0%}.")


def _warn_of_holdings(job: Job, assets: Assets, lines: "pd.Series[int]") -> None:
    file, share = job.sources["assets.file"].name, assets.value / assets.total
    large = ~assets.among("government_bond", "cash") & (
        share > np.where(assets.among("property"), LARGE_PROPERTY, LARGE_HOLDING)
    )
    if large.any() and job.study.solvency.given.concentration is None:
        warn(
            f"{file}, {name_lines(lines[large].tolist())}: the holding is large, and concentration risk is taken "
            "as zero. Give solvency.given.concentration."
        )
    if (odd := (assets.spread < PLAUSIBLE_SPREADS[0]) | (assets.spread > PLAUSIBLE_SPREADS[1])).any():
        warn(
            f"{file}, {name_lines(lines[odd].tolist())}: the market value implies an unlikely spread. "
            "Check the nominal, the coupon and the maturity."
        )
