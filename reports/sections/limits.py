"""What the figures rest on, and what they leave out."""

from collections.abc import Iterator, Mapping
from typing import Any

from orsaflow.reports.sections.settings import value_text
from orsaflow.reports.words.figures import Sheet, amount, listed, percent
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import named
from orsaflow.schemas.results.orsa import PLACEHOLDER
from orsaflow.warehouse.run import Run

Keys = Mapping[str, Any]


def main_assumptions(run: Run, study: Keys) -> Sheet:
    rows = [list(row) for row in (*_market(run, study), *_books(study), *_firm(study))]
    return Sheet([_("Assumption"), _("Value")], rows, [False, False])


def _market(run: Run, study: Keys) -> Iterator[tuple[str, str]]:
    spot = run["curve"].set_index("maturity")["spot_rate"]
    if study["curve"]["flat"] is not None and spot.max() - spot.min() < 1e-9:
        text = _("{rate} at every maturity", rate=percent(spot.iloc[0], 2))
    else:
        points = (
            _("{rate} at {years} {years:year|years}", rate=percent(spot[n], 2), years=n)
            for n in (1, 10, 30)
            if n in spot
        )
        text = ", ".join(points)
    adjusted = study["curve"]["volatility_adjustment"]
    yield _("Risk-free rates"), _("{curve}, with the volatility adjustment", curve=text) if adjusted else text


def _books(study: Keys) -> Iterator[tuple[str, str]]:
    if annuities := study["annuities"]:
        yield _("Annuitants' mortality"), _basis(study["basis"])
        yield _("Expense per annuity"), _expense(annuities)
    if loans := study["loans"]:
        yield _("Borrowers' mortality"), _basis(loans["basis"] or study["basis"])
        yield _("Borrowers' lapse rate"), value_text(("loans", "lapse"), loans["lapse"])
        yield _("Expense per loan"), _expense(loans)


def _basis(basis: Keys) -> str:
    tables = dict.fromkeys(value_text(("basis", sex), basis[sex]) for sex in ("male", "female") if basis[sex])
    text = _("{share} of {tables}", share=value_text(("basis", "factor"), basis["factor"]), tables=" / ".join(tables))
    if basis.get("improvement") is None:
        return text
    return _(
        "{basis}; improvement: {trend}", basis=text, trend=value_text(("basis", "improvement"), basis["improvement"])
    )


def _expense(book: Keys) -> str:
    inflation = value_text(("book", "expense_inflation"), book["expense_inflation"])
    return _("{amount} a year, with inflation of {rate}", amount=amount(book["annual_expense"]), rate=inflation)


def _firm(study: Keys) -> Iterator[tuple[str, str]]:
    if study["assets"]:
        for key, name in (("symmetric_adjustment", _("Symmetric adjustment")), ("tax_rate", _("Tax rate"))):
            yield name, value_text(("solvency", key), study["solvency"][key] or 0.0)


def caveats(run: Run) -> Iterator[str]:
    """A sentence for each kind of figure that this run did not measure."""
    modules = run["modules_not_computed"].dropna(subset="given")
    if len(modules):
        names = listed(named("module", module) for module in modules["module"])
        yield _("Given by the study, and not checked: {modules}.", modules=names)
    assumed = run["longevity_risk"].query("assumed and component != 'total'")["component"].unique()
    if len(assumed):
        names = listed(named("component", component).lower() for component in assumed)
        yield _("In the longevity risk, assumed and not measured: {components}.", components=names)
    if count := (run["orsa_scenarios"]["source"] == PLACEHOLDER).sum():
        yield _(
            "{count} of the {all} stresses {count:is a placeholder|are placeholders}, and not the firm's own.",
            count=count,
            all=len(run["orsa_scenarios"]) - 1,
        )
    if (run["orsa_breaches"]["source"] == PLACEHOLDER).any():
        yield _("The thresholds are placeholders, and not the firm's own.")
    parameters = run["regulatory_parameters"].drop_duplicates(["parameter", "status"])["status"]
    if count := (parameters == "overridden").sum():
        yield _("The study overrides {count} regulatory {count:parameter|parameters}.", count=count)
    if count := (parameters == "unconfirmed").sum():
        yield _(
            "{count} regulatory {count:parameter is|parameters are} not confirmed against the official text.",
            count=count,
        )
