"""A sweep's results, as the report and the terminal set them out."""

import pandas as pd

from orsaflow.reports.sections.identity import as_typed, text_of
from orsaflow.reports.sections.position import items, leading_rules
from orsaflow.reports.words.figures import NONE, Sheet, amount, percent, plain, points
from orsaflow.reports.words.language import _, digits
from orsaflow.reports.words.names import named
from orsaflow.warehouse.run import Run

_AMOUNTS = ("best_estimate", "own_funds", "scr")
RATIO = "solvency_ratio"


def in_force(run: Run) -> pd.DataFrame:
    rows = run["sensitivities"]
    return rows[rows["rules"] == leading_rules(run)]


def leading_item(run: Run) -> str:
    """A study with no assets has no ratio."""
    return RATIO if RATIO in items(run) else "best_estimate"


def ranked(run: Run) -> list[tuple[str, pd.DataFrame]]:
    """Each key with its rows for the leading item, the widest swing first."""
    rows = in_force(run)
    by_key = [(str(key), tried) for key, tried in rows[rows["item"] == leading_item(run)].groupby("key", sort=False)]
    return sorted(by_key, key=lambda pair: min(pair[1]["change"].min(), 0) - max(pair[1]["change"].max(), 0))


def finding(run: Run) -> str:
    return " ".join(filter(None, (_worst(run), _against_own_funds(run))))


def _against_own_funds(run: Run) -> str:
    """A loss that raises the ratio reads as an error, unless it is explained."""
    changes = (
        in_force(run)
        .set_index(["key", "value", "item"])["change"]
        .unstack()
        .reindex(columns=[RATIO, "own_funds", "scr"])
    )
    odd = changes[(changes["own_funds"] < 0) & (changes["scr"] < 0) & (changes[RATIO] > 0)]
    if odd.empty:
        return ""
    key, value = odd.index[0]
    return _(
        "A loss can raise the ratio, where the SCR falls faster than own funds ({key}: {value}).",
        key=key_name(key),
        value=value_name(key, value),
    )


def _worst(run: Run) -> str:
    """The worst of the values tried: the lowest ratio, or else the highest best estimate."""
    item = leading_item(run)
    rows = in_force(run).query("item == @item")
    worst = rows.sort_values("figure", ascending=item == RATIO).head(1).to_dict("records")
    if not worst or worst[0]["change"] * (-1 if item == RATIO else 1) <= 0:
        return (
            _("None of the values tried lowers the ratio.")
            if item == RATIO
            else _("None of the values tried raises the best estimate.")
        )
    (row,) = worst
    case = {"key": key_name(row["key"]), "value": value_name(row["key"], row["value"])}
    if item == RATIO:
        figures = {"ratio": percent(row["figure"]), "base": percent(items(run)[item])}
        return _("The lowest ratio is {ratio}, against {base} in the base run ({key}: {value}).", **figures, **case)
    figures = {"figure": amount(row["figure"]), "base": amount(items(run)[item])}
    return _(
        "The highest best estimate is {figure}, against {base} in the base run ({key}: {value}).", **figures, **case
    )


def table(run: Run) -> Sheet:
    base, rows = items(run), in_force(run)
    shown = [item for item in _AMOUNTS if item in base]
    largest, has_ratio = max(abs(base[item]) for item in shown), RATIO in base
    headings = [_("Assumption"), _("In the base run"), _("Value tried"), *(named("item", item) for item in shown)]
    headings += [_("Solvency ratio"), _("Change")] * has_ratio
    first = [_("Base run"), "", "", *(amount(base[item], largest) for item in shown)]
    lines = [first + ([percent(base[RATIO]), ""] if has_ratio else [])]
    for (key, value), case in rows.groupby(["key", "value"], sort=False):
        changes, figures = (case.set_index("item")[column] for column in ("change", "figure"))
        before = text_of(case["usual"].iloc[0])
        line = [key_name(str(key)), value_name(str(key), before) if before else NONE, value_name(str(key), str(value))]
        line += [signed(changes.get(item, float("nan")), largest) for item in shown]
        ratio = [percent(figures.get(RATIO, float("nan"))), points(changes.get(RATIO, float("nan")))]
        lines.append(line + ratio * has_ratio)
    return Sheet(headings, lines, [False] + [True] * (len(headings) - 1), {0: "total"})


def signed(change: float, like: float) -> str:
    written = amount(change, like)
    return f"+{written}" if change > 0 and written != amount(0, like) else written


def key_name(key: str) -> str:
    """The usual ones in words, and any other as it is in the study."""
    names = {
        "basis.factor": _("Mortality factor"),
        "loans.basis.factor": _("Borrowers' mortality factor"),
        "curve.shift": _("Move in interest rates"),
        "assets.equity_change": _("Move in share prices"),
        "annuities.annual_expense": _("Expense per annuity"),
        "annuities.expense_loading": _("Expenses on annuity payments"),
        "loans.annual_expense": _("Expense per loan"),
        "loans.lapse": _("Borrowers' lapse rate"),
    }
    return names.get(key, key)


def value_name(key: str, value: str) -> str:
    try:
        rates = [float(rate) for rate in value.strip("[]").split(",")]
    except ValueError:
        return as_typed(value)
    if key == "curve.shift":
        return _("{change} bp", change=digits(f"{10_000 * rates[0]:+g}"))
    if key == "assets.equity_change":
        return digits(f"{100 * rates[0]:+g}%")
    if key.endswith((".factor", ".lapse", ".expense_loading")):
        shown = [digits(f"{100 * rate:g}%") for rate in rates]
        return " · ".join(shown if len(shown) <= 3 else [shown[0], "…", shown[-1]])
    return plain(rates[0]) if len(rates) == 1 and not key.endswith("year") else value
