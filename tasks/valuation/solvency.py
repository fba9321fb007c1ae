"""The standard formula under both sets of rules."""

import json
from dataclasses import fields, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from orsaflow.actuarial.assets import BONDS, Assets
from orsaflow.actuarial.liabilities.portfolio import ValuedAnnuities, ValuedLoans
from orsaflow.actuarial.liabilities.reinsurance import cede
from orsaflow.actuarial.solvency.holdings import concentrations
from orsaflow.actuarial.solvency.insurer import Insurer as Insurer
from orsaflow.actuarial.solvency.position import Position
from orsaflow.actuarial.solvency.qrt import balance_sheet_cells, own_funds_cells, requirement_cells
from orsaflow.actuarial.solvency.qrt_risks import life_cells, market_cells
from orsaflow.actuarial.solvency.risk_margin import capital_run_off
from orsaflow.actuarial.solvency.rules import Rules, in_force
from orsaflow.plans.curves import Curves
from orsaflow.plans.firm import FirmPlan
from orsaflow.plans.holdings_warnings import warn_of_holdings
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, result_table, results

Book = TypeVar("Book", ValuedAnnuities, ValuedLoans)


@step("Draw up the balance sheet", cache=False)  # quicker than loading another copy of the books
def draw_up(
    plan: FirmPlan,
    annuities: ValuedAnnuities | None,
    loans: ValuedLoans | None,
    assets: pd.DataFrame | None,
    curves: Curves,
    checked: bool = True,
) -> Insurer:
    """`checked` is for a real balance sheet: on another curve, the holdings' spreads mean nothing."""
    insurer = plan.insurer(_bare(annuities, ValuedAnnuities), _bare(loans, ValuedLoans), assets, curves)
    if checked and insurer.assets and assets is not None:
        warn_of_holdings(plan.assets_file, insurer.assets, assets["line"], plan.firm.given)
    return insurer


def _bare(book: Book | None, kind: type[Book]) -> Book | None:
    """Without the bands and reserves of a task's result, for which another interpreter would import Prefect."""
    return book and kind(*(getattr(book, field.name) for field in fields(kind)))


@step("Compute the SCR, MCR and own funds")
def compute_capital(plan: FirmPlan, insurer: Insurer) -> Tables:
    parts: list[Tables] = []
    for rules in insurer.rules:
        net = insurer.position(rules)
        gross = insurer.position(rules, gross=True) if plan.reinsured else net
        tables = {
            "capital": _by_item(net),
            "capital_gross": _by_item(gross if plan.reinsured else {}),
            "capital_run_off": _run_off(plan, insurer.under(rules), rules),
            "qrt_cells": _qrt(insurer.under(rules), net, rules),
            "regulatory_parameters": _parameters(rules, rules is in_force(insurer.rules, plan.day)),
        }
        parts.append({name: frame.assign(rules=rules.name) for name, frame in tables.items()})
    bridge = pd.DataFrame([{"step": name, **after} for name, after in insurer.rules_bridge()])
    if "solvency_ratio" in bridge:
        bridge["ratio_change"] = bridge["solvency_ratio"].diff()
    return results(
        *parts,
        rules_bridge=result_table("rules_bridge").declared(bridge).assign(number=bridge.index),
        asset_mix=_mix(insurer.assets) if insurer.assets else pd.DataFrame(),
        concentrations=_concentrations(insurer),
        modules_not_computed=pd.DataFrame(list(plan.given.items()), columns=["module", "given"]),
    )


@step("Price the reinsurance")
def price_treaties(plan: FirmPlan, insurer: Insurer) -> Tables:
    rows, stages = [], _one_treaty_after_another(plan, insurer)
    for rules in insurer.rules:
        before, cost = insurer.position(rules, gross=True), 0.0
        for name, reinsured in stages:
            after = reinsured.position(rules)
            change = {item: after[item] - before[item] for item in after.keys() & before.keys()}
            so_far = reinsured.portfolio.cession.cost + after["expected_default"]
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


def _one_treaty_after_another(plan: FirmPlan, insurer: Insurer) -> list[tuple[str, Insurer]]:
    books, treaties, positions = insurer.portfolio, plan.annuity_treaties, []
    loans = books.loans and books.loans.unreinsured()
    for count, treaty in enumerate(treaties, 1):
        cession = cede(treaties[:count], books.gross[0].payments(books.curve), books.curve)
        unpaid = books.cession.paid - cession.paid  # the single premiums of the later treaties
        portfolio = replace(books, loans=loans, cession=cession)
        positions.append((treaty.name, replace(insurer.refunded(unpaid), portfolio=portfolio)))
    return positions + [("loan_quota_share", insurer)] * plan.has_loan_treaty


def _by_item(position: Position) -> pd.DataFrame:
    return pd.DataFrame(list(position.items()), columns=["item", "value"])


def _run_off(plan: FirmPlan, insurer: Insurer, rules: Rules) -> pd.DataFrame:
    run_off = result_table("capital_run_off").declared(pd.DataFrame(capital_run_off(insurer.sheet(), rules)))
    run_off = run_off.iloc[: np.flatnonzero(run_off["best_estimate"]).max(initial=-1) + 1]
    return run_off.assign(year=plan.day.year + run_off.index)


def _qrt(insurer: Insurer, items: Position, rules: Rules) -> pd.DataFrame:
    sheet, cells = insurer.sheet(), [*requirement_cells(items), *life_cells(insurer.portfolio, rules)]
    if sheet.assets and (invested := sheet.invested()):
        cells += balance_sheet_cells(sheet, sheet.assets, items, rules)
        cells += [*own_funds_cells(sheet, items, rules), *market_cells(sheet, invested, rules)]
    return pd.DataFrame(cells, columns=["template", "row_code", "column_code", "item", "value"])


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
    return mix.assign(share=mix["market_value"] / assets.total, duration=duration).drop(columns="by")


def _concentrations(insurer: Insurer) -> pd.DataFrame:
    assets = insurer.sheet().invested()
    if not assets or "concentration" in insurer.firm.given:
        return pd.DataFrame()
    names = pd.DataFrame(concentrations(assets, insurer.rules[0])).rename(columns={"step": "credit_step"})
    names = names[names["charge"] > 0].sort_values("charge", ascending=False, kind="stable", ignore_index=True)
    issuers = assets.issuer[names.pop("holding").to_numpy(np.int64)]
    return names.assign(issuer=issuers, number=names.index + 1, excess=names["exposure"] - names["threshold"])
