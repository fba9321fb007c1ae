"""The verdict on the 20%, from the whole longevity risk."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from orsaflow.reports.words.figures import NONE, Sheet, band_names, listed, number, percent, sheet
from orsaflow.reports.words.language import _, stored
from orsaflow.reports.words.names import named
from orsaflow.schemas.results.catalogue import RESULTS
from orsaflow.warehouse.run import Run

STANDARD_SHOCK = 0.2
NAMED_SHARE = 0.7  # the largest components are named until they make this much of the total
Row = Mapping[Any, Any]


def verdict(run: Run) -> str:
    return " ".join(_sentence(row) for row in run["longevity_verdict"].to_dict("records"))


def reason(run: Run) -> str:
    by_horizon = run["longevity_verdict"].set_index("horizon").to_dict("index")
    one_year, run_off = (_lowered(stored(by_horizon[horizon]["reason"])) for horizon in ("one_year", "run_off"))
    sentences = [_("Over one year: {reason}", reason=one_year), _("Over the run-off: {reason}", reason=run_off)]
    sentences += [*_largest(run), *_short_ages(run)]
    if by_horizon["run_off"]["verdict"] == "too_little" != by_horizon["one_year"]["verdict"]:
        sentences.append(_("The SCR is a one-year measure, so the run-off's finding does not show that it is wrong."))
    return " ".join([*sentences, _("The ranges are before reinsurance, and are no upper bound.")])


def _sentence(row: Row) -> str:
    words = {"over": _over(row["horizon"]), "shock": shock_range(row)}
    if row["standard_capital"] <= 0 or words["shock"] == NONE:
        return _("The run cannot tell whether the flat 20% is enough {over}.", **words)
    if row["verdict"] == "too_little":
        return _("The flat 20% is too little {over}: the whole longevity risk equals a flat shock of {shock}.", **words)
    if row["verdict"] == "more_than_enough":
        return _(
            "The flat 20% is more than enough {over}: the whole longevity risk equals a flat shock of {shock}.", **words
        )
    return _(
        "The run cannot tell whether the flat 20% is enough {over}: the risk measured equals a flat shock of {shock}.",
        **words,
    )


def shock_range(row: Row) -> str:
    """In whole points. Where the 20% costs something, an empty shock is one that no cut reaches."""
    if row["standard_capital"] <= 0:
        return NONE
    low, high = _whole_points(row["low"]), _whole_points(row["high"])
    return low if low == high else _("{low} to {high}", low=low, high=high)


def _whole_points(shock: float) -> str:
    return _("more than 100%") if pd.isna(shock) else percent(shock, 0)


def _over(horizon: str) -> str:
    return _("over one year") if horizon == "one_year" else _("over the run-off")


def _lowered(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]


def component_name(row: Row) -> str:
    name = named("component", row["component"])
    if not row["assumed"]:
        return name
    return _("{name} (partly assumed)", name=name) if row["component"] == "total" else _("{name} (assumed)", name=name)


def _largest(run: Run) -> Iterator[str]:
    parts = run["longevity_risk"].query("component != 'total'").dropna(subset="share_of_total")
    for horizon, rows in parts.groupby("horizon", sort=False):
        ordered = rows.sort_values("share_of_total", ascending=False)
        largest = ordered[ordered["share_of_total"].cumsum().shift(fill_value=0) < NAMED_SHARE].to_dict("records")
        shares = (f"{_lowered(component_name(row))} {percent(row['share_of_total'], 0)}" for row in largest)
        yield _("Largest shares {over}: {shares}.", over=_over(str(horizon)), shares=", ".join(shares))


def _short_ages(run: Run) -> Iterator[str]:
    totals = run["longevity_risk_by_age"].query("component == 'total'")
    if len(names := band_names(totals["band_start"])) < 2:
        return
    clearly = totals["equivalent_shock"] - 2 * totals["equivalent_shock_se"] > STANDARD_SHOCK
    beyond_any_cut = totals["equivalent_shock"].isna() & (totals["capital"] > 1e-9 * totals["best_estimate"].abs())
    short = totals[clearly | beyond_any_cut]
    for horizon, rows in short.groupby("horizon", sort=False):
        bands = listed(_lowered(names[start]) for start in rows["band_start"])
        ages = _("every age") if len(rows) == len(names) else _("ages {bands}", bands=bands)
        yield _("On the study's trend, 20% falls short {over} at {ages}.", over=_over(str(horizon)), ages=ages)
    if short.empty:
        yield _("On the study's trend, 20% clearly falls short at no age.")


def evidence(run: Run) -> dict[str, Sheet]:
    """The tables that say more than their stored rows, by the name of those."""
    sheets = {name: components(run, name) for name in ("longevity_risk", "longevity_risk_net") if name in run}
    return sheets | ({"capital_backtest": breaches(run)} if "capital_backtest" in run else {})


def shocks(run: Run) -> Sheet:
    """Each component's flat shock over both horizons."""
    risk = run["longevity_risk"]
    horizons, column = list(risk["horizon"].unique()), ("equivalent_shock",)
    rows = [
        [
            component_name(both.iloc[0].to_dict()),
            *(row[0] for row in sheet(RESULTS["longevity_risk"], both, column).rows),
        ]
        for _component, both in risk.groupby("component", sort=False)
    ]
    headings = [_("Equivalent flat shock"), *(named("horizon", horizon) for horizon in horizons)]
    return Sheet(headings, rows, [False, True, True], {len(rows) - 1: "total"})


def components(run: Run, name: str) -> Sheet:
    risk = run[name]
    shown = sheet(RESULTS[name], risk, ("horizon", "component", "capital", "equivalent_shock", "share_of_total"))
    for place, (cells, row) in enumerate(zip(shown.rows, risk.to_dict("records"), strict=True)):
        cells[1] = component_name(row)
        if row["component"] == "total":
            shown.styles[place], cells[4] = "total", percent(row["share_of_total"], 0)
    return shown


def breaches(run: Run) -> Sheet:
    """How often history broke each bound, both sexes together."""
    rows = [
        [
            number(cases["span"].iloc[0]),
            number(cases["age"].iloc[0]),
            number(len(cases)),
            *(number((cases["outcome"] > cases[bound]).sum()) for bound in ("bound_95", "bound_99_5")),
        ]
        for _key, cases in run["capital_backtest"].groupby(["span", "age"])
    ]
    headings = [_("Years ahead"), _("Age"), _("Cases"), _("Above the 95% bound"), _("Above the 99.5% bound")]
    return Sheet(headings, rows, [True] * len(headings))
