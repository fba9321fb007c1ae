"""The assets."""

from datetime import date

import pandas as pd

from orsaflow.readers.headings import Wanted
from orsaflow.readers.source import Source
from orsaflow.readers.user_table import UserTable
from orsaflow.schemas.inputs import ASSET_KINDS, ASSETS
from orsaflow.schemas.study_fields import FileOptions

_REQUIRED = ("asset_id", "kind", "market_value")
WANTED = Wanted(_REQUIRED, tuple(column.name for column in ASSETS.columns if column.name not in (*_REQUIRED, "line")))


def read_assets(source: Source, options: FileOptions, valuation: date) -> pd.DataFrame:
    table = UserTable(source, options, WANTED)
    assets = pd.DataFrame(
        {
            "asset_id": table.text("asset_id"),
            "kind": table.choice(
                "kind", {kind: kind for kind in ASSET_KINDS}, f"Write one of {', '.join(ASSET_KINDS)}"
            ),
            "maturity_date": table.date("maturity_date", (valuation.year - 10, valuation.year + 89)),
        }
        | {own.name: table.number(own) for own in ASSETS.values[:-1] if own.kind in ("number", "integer")}
    )
    bond, dated = assets["kind"].str.endswith("_bond"), assets["maturity_date"].notna()
    table.reject_repeats(assets[["asset_id"]], "Remove the copies, or give each holding its own id")
    table.reject(
        bond & ~dated & assets["modified_duration"].isna(),
        "maturity_date",
        "a bond needs its maturity or its duration",
        "Fill in maturity_date or modified_duration",
    )
    table.reject(
        bond & (assets["maturity_date"] <= pd.Timestamp(valuation)),
        "maturity_date",
        "the bond has matured by the valuation date",
        "Correct the date, or list the amount as cash",
    )
    table.reject(
        bond & (assets["market_value"] > 4 * assets["nominal"]),
        "nominal",
        "the market value is over four times the nominal",
        "Give the nominal of the whole holding, not of one bond",
    )
    assets = table.finish(assets)
    if not assets["market_value"].sum() > 0:
        raise source.refusal("the assets are worth nothing", "Give their market values", column="market_value")
    _warn_of_doubts(table, assets)
    return ASSETS.conform(assets)


def _warn_of_doubts(table: UserTable, assets: pd.DataFrame) -> None:
    bond, dated = assets["kind"].str.endswith("_bond"), assets["maturity_date"].notna()
    doubts = {
        "the bond has no maturity, and is taken as a zero-coupon of its duration": bond & ~dated,
        "the bond has no nominal, and is taken to have no spread": bond & dated & assets["nominal"].isna(),
        "the bond has no coupon_rate, and is taken as a zero-coupon": bond & dated & assets["coupon_rate"].isna(),
        "the bond has no credit_step, and is taken as unrated": (
            (assets["kind"] == "corporate_bond") & assets["credit_step"].isna()
        ),
    }
    for doubt, rows in doubts.items():
        table.warn_of(assets, rows, doubt)
