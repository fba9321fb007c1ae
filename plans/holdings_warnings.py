"""What the holdings leave out of the standard formula, and by how much."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Flags
from orsaflow.actuarial.assets import BONDS, Assets
from orsaflow.actuarial.solvency.holdings import concentration_risk, concentrations
from orsaflow.actuarial.solvency.rules import RULES_2016
from orsaflow.errors import name_lines, warn
from orsaflow.sentences import say

PLAUSIBLE_SPREADS = (-0.02, 0.15)
MATERIAL = 0.01  # of the assets


def warn_of_holdings(file: str, assets: Assets, lines: "pd.Series[int]", given: Collection[str]) -> None:
    """`given` names the modules whose amounts the study gives."""

    def where(rows: Flags) -> dict[str, object]:
        return {"file": file, "lines": name_lines(lines[rows].tolist()), "value": assets.value[rows].sum()}

    unnamed = (assets.issuer == "") & (assets.value > 0)
    if "concentration" not in given:
        large, extra = _if_named(assets, unnamed)
        if large.any():
            message = say(
                "large-unnamed-holding",
                "{file}, {lines}: a large holding with no issuer is taken as diversified. As single names, these would"
                " add {extra:money} to the concentration charge. Enter their issuer.",
                extra=extra,
                **where(large),
            )
            warn(message, first_page=extra > MATERIAL * assets.total)
        elif not unnamed.all() and (rows := unnamed & ~assets.among("government_bond", "cash")).any():
            warn(
                say(
                    "unnamed-holdings",
                    "{file}, {lines}: holdings of {value:money} have no issuer and are taken as diversified, which can"
                    " only lower the concentration charge.",
                    **where(rows),
                )
            )
    if "default" not in given and (rows := unnamed & assets.among("cash")).any():
        warn(
            say(
                "cash-at-no-bank",
                "{file}, {lines}: cash of {value:money} bears no default charge, which is about 7% of it at one bank"
                " rated A. Enter the bank as its issuer, with its credit_step.",
                **where(rows),
            )
        )
    if (rows := (assets.currency != "") & assets.among(*BONDS)).any():
        warn(
            say(
                "foreign-bonds",
                "{file}, {lines}: bonds of {value:money} in other currencies are valued and shocked on the study's"
                " curve, and not on their own.",
                **where(rows),
            )
        )
    if (rows := (assets.spread < PLAUSIBLE_SPREADS[0]) | (assets.spread > PLAUSIBLE_SPREADS[1])).any():
        warn(
            say(
                "unlikely-spread",
                "{file}, {lines}: the market value implies an unlikely spread. Check the nominal, the coupon and the"
                " maturity.",
                **where(rows),
            )
        )


def _if_named(assets: Assets, unnamed: Flags) -> tuple[Flags, float]:
    """The unnamed holdings that would be charged if each were a name, and what the charge would rise by."""
    numbers = np.char.add("\t", np.arange(len(unnamed)).astype(str))  # no issuer starts with a tab
    apart = replace(assets, issuer=np.where(unnamed & ~assets.among("cash"), numbers, assets.issuer))
    names, large = concentrations(apart, RULES_2016), np.zeros(len(unnamed), bool)
    large[names["holding"][names["charge"] > 0].astype(np.int64)] = True
    return large & unnamed, concentration_risk(apart, RULES_2016) - concentration_risk(assets, RULES_2016)
