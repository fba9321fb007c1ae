"""Counterparty default: reinsurers, banks and debtors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from orsaflow.actuarial.arrays import Floats
from orsaflow.actuarial.assets import Assets
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.cash_flows import HORIZON, CashFlows
from orsaflow.actuarial.liabilities.cover import Cover, rate_sensitivity, value_from
from orsaflow.actuarial.solvency.balance_sheet import BalanceSheet, Firm
from orsaflow.actuarial.solvency.rules import Rules, aggregate
from orsaflow.actuarial.solvency.underwriting import underwriting_capital


@dataclass(frozen=True)
class Recoverable:
    """What one treaty's reinsurer owes, before any adjustment for its default."""

    treaty: str
    on_loans: bool
    benefits: CashFlows  # those that it pays
    flows: CashFlows  # the same, less the premiums or the fixed leg that it will receive


@dataclass(frozen=True)
class Exposure:
    """Of type 1."""

    name: str
    probability: float
    loss: Floats  # given default, by year


def recoverables(gross: Sequence[Cover], net: Sequence[Cover], curve: Curve) -> list[Recoverable]:
    by_treaty: dict[str, Recoverable] = {}
    for whole, retained in zip(gross, net, strict=True):
        if not retained.ceded:
            continue
        payments, unshared = whole.payments(curve), whole.outgo(curve) - retained.outgo(curve)
        for count, (treaty, share) in enumerate(retained.ceded.items(), 1):
            benefits = payments * share
            # Only a cover's last treaty, a swap or the loans' quota share, has premiums still to come.
            flows = unshared if count == len(retained.ceded) else benefits
            unshared = unshared - flows
            if earlier := by_treaty.get(treaty):
                benefits, flows = earlier.benefits + benefits, earlier.flows + flows
            by_treaty[treaty] = Recoverable(treaty, whole.name != "annuities", benefits, flows)
    return list(by_treaty.values())


def expected_default(owed: Sequence[Recoverable], firm: Firm, curve: Curve, rules: Rules) -> float:
    """Art. 61: loss rate × PD / (1 − PD) × modified duration × recoverables."""
    total = 0.0
    for recoverable in owed:
        if (reinsurer := firm.reinsurers.get(recoverable.treaty)) and recoverable.flows.value(curve) > 0:
            probability = rules.value("default_probability")[reinsurer.credit_step]
            odds = probability / (1 - probability)
            total += max(0, rules["reinsurance_loss_rate"] * odds * rate_sensitivity(recoverable.flows, curve))
    return total


def reinsurers(sheet: BalanceSheet, owed: Sequence[Recoverable], rules: Rules) -> Iterator[Exposure]:
    """The capital that a book's treaties save is shared between them by the value of the benefits that they pay."""
    curve, rated = sheet.market.curve, sheet.firm.reinsurers
    for on_loans in sorted({recoverable.on_loans for recoverable in owed if recoverable.treaty in rated}):
        treaties = [recoverable for recoverable in owed if recoverable.on_loans == on_loans]
        unreinsured = [
            whole if (whole.name != "annuities") == on_loans else kept
            for whole, kept in zip(sheet.gross, sheet.net, strict=True)
        ]
        saved = np.maximum(underwriting_capital(unreinsured, rules) - underwriting_capital(sheet.net, rules), 0)
        ceded = np.array([value_from(recoverable.benefits, curve) for recoverable in treaties])
        shares = np.divide(ceded, ceded.sum(axis=0), out=np.zeros_like(ceded), where=ceded > 0)
        for recoverable, benefits, share in zip(treaties, ceded, shares, strict=True):
            if reinsurer := rated.get(recoverable.treaty):
                secured = benefits[0] if reinsurer.secured is None else reinsurer.secured
                collateral = reinsurer.collateral * (benefits / secured if secured else 0)
                # Art. 192. A debt to the reinsurer is not set off.
                value = np.maximum(value_from(recoverable.flows, curve), 0)
                loss = rules["reinsurance_loss_rate"] * (value + rules["mitigation_share"] * saved * share)
                probability = rules.value("default_probability")[reinsurer.credit_step]
                yield Exposure(
                    reinsurer.name, probability, np.maximum(loss - rules["collateral_factor"] * collateral, 0)
                )


def banks(assets: Assets, rules: Rules) -> Iterator[Exposure]:
    for row in np.flatnonzero(assets.at_bank):
        probability = rules.value("default_probability")[assets.credit_step[row]]
        yield Exposure(str(assets.issuer[row]), probability, assets.value[row : row + 1])


def type_1_risk(exposures: Sequence[Exposure], rules: Rules, years: int = HORIZON) -> Floats:
    """Art. 199-201, for each of the first years."""
    if not exposures:
        return np.zeros(years)
    names, name = np.unique([exposure.name for exposure in exposures], return_inverse=True)
    loss, expected = np.zeros((2, len(names), years))
    for at, exposure in zip(name, exposures, strict=True):
        loss[at] += exposure.loss[:years]
        expected[at] += exposure.probability * exposure.loss[:years]
    p = np.divide(expected, loss, out=np.full_like(loss, 0.5), where=loss > 0)  # any, where nothing is at stake
    spread = p * (1 - p) * loss
    between = (spread[:, None] * spread / (1.25 * (p[:, None] + p) - p[:, None] * p)).sum(axis=(0, 1))
    deviation = np.sqrt(between + (1.5 * spread * loss / (2.5 - p)).sum(axis=0))
    whole = loss.sum(axis=0)
    within = [deviation <= share * whole for share in rules.value("default_thresholds")]
    charges = [multiple * deviation for multiple in rules.value("default_multiples")]
    return np.asarray(np.select(within, charges, whole))


def default_risk(sheet: BalanceSheet, owed: Sequence[Recoverable], rules: Rules) -> dict[str, float]:
    """Today's charge, and its two parts unless the study gives the whole."""
    firm, assets = sheet.firm, sheet.invested()
    if "default" in firm.given:
        return {"default": firm.given["default"]}
    exposures = [*reinsurers(sheet, owed, rules), *(banks(assets, rules) if assets else ())]
    parts = {
        "default_type_1": float(type_1_risk(exposures, rules, years=1)[0]),
        "default_type_2": rules["receivables_shock"] * firm.receivables
        + rules["overdue_receivables_shock"] * firm.overdue_receivables,
    }
    return parts | {"default": aggregate(parts, {"default_type_1": {"default_type_2": rules["default_correlation"]}})}
