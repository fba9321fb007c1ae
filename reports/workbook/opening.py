"""The sheets that the workbook opens on: a summary and the assumptions. Their figures stay numbers."""

import json
from collections.abc import Iterator

from orsaflow.reports.sections.firm import firm_of
from orsaflow.reports.sections.headline import SYNTHETIC, headline
from orsaflow.reports.sections.identity import identity
from orsaflow.reports.sections.longevity import component_name
from orsaflow.reports.sections.position import items
from orsaflow.reports.sections.scenarios import placeholders, scenario_names
from orsaflow.reports.sections.settings import listed_settings
from orsaflow.reports.words.choices import is_rate
from orsaflow.reports.words.figures import money
from orsaflow.reports.words.language import _, day, warning
from orsaflow.reports.words.names import named
from orsaflow.reports.workbook.xlsx import PERCENT, Cell, Page
from orsaflow.schemas.results.solvency import RATIOS
from orsaflow.warehouse.run import Run

ABOUT = "about"
_AMOUNT = "#,##0"
_POSITION = ("assets", "best_estimate", "risk_margin", "own_funds", "eligible_own_funds", "scr", "mcr", *RATIOS)
Rows = Iterator[list[Cell]]


def heading(run: Run, title: str) -> Rows:
    yield [Cell(title, "title")]
    if run.record["synthetic"]:
        yield [Cell(_(SYNTHETIC), "remark")]
    if title != run.record["name"]:
        yield [Cell(_("Back to the summary"), sheet=_("summary"))]


def summary(run: Run) -> Page:
    rows = [*_identity(run), *_findings(run), *_position(run), *_plan(run), *_longevity(run), *_warnings(run)]
    return Page(_("summary"), (38, *[15] * max(6, max(map(len, rows)) - 1)), rows)


def assumptions(run: Run) -> Page:
    rows = [*heading(run, _("Assumptions")), []]
    rows.append([Cell(name, "heading") for name in (_("Section"), _("Setting"), _("Value"), _("Key in the study"))])
    for setting in listed_settings(json.loads(run.record["study"])):
        section, *names = setting.labels
        value = setting.value if type(setting.value) in (int, float) else setting.text
        form = "0.00##%" if is_rate(setting.path) else ""
        rows.append([Cell(section), Cell(" / ".join(names)), Cell(value, form=form), Cell(setting.key)])
    versions = json.loads(run.record["versions"])
    rows += [[Cell(_("Versions")), Cell(name), Cell(version)] for name, version in versions.items()]
    sources = [name for name in ("curve", "regulatory_parameters", "inputs") if name in run]
    return Page(_("assumptions"), (24, 52, 44, 44), [*rows, [], *([Cell(name, sheet=name)] for name in sources)])


def _identity(run: Run) -> Rows:
    firm = firm_of(run)
    yield from heading(run, run.record["name"])
    facts = [(_("Valuation date"), day(run.record["valuation_date"])), (_("Run"), run.id), *identity(run).facts()]
    if firm.name:
        yield [Cell(firm.name, "total")]
    yield from ([Cell(name), Cell(text, across=True)] for name, text in facts)
    if firm.currency:
        yield [Cell(_("Currency")), Cell(firm.currency)]
    yield []
    yield [Cell(_("Assumptions"), sheet=_("assumptions"))]
    yield [Cell(_("Every sheet, with what it holds"), sheet=ABOUT)]


def _findings(run: Run) -> Rows:
    if "capital" in run and "scr" not in items(run):  # signing rewrites the workbook of any stored run
        return
    answer = headline(run)
    for finding in filter(None, (answer.solvency, answer.mortality)):
        yield from ([], [Cell(finding.verdict, "total")], [Cell(finding.reason)])


def _headings(title: str, sheet: str, *columns: str) -> Rows:
    yield from ([], [Cell(title, "heading", sheet=sheet), *(Cell(name, "heading", right=True) for name in columns)])


def _position(run: Run) -> Rows:
    if "capital" in run:
        by_rules = {rules: items(run, rules) for rules in ("2016", "2027")}
        yield from _headings(_("The position"), "capital", *(named("rules", rules) for rules in by_rules))
        for item in filter(by_rules["2016"].__contains__, _POSITION):
            style, form = "total" * (item == "solvency_ratio"), PERCENT if item in RATIOS else _AMOUNT
            figures = (Cell(position.get(item), style, form, right=True) for position in by_rules.values())
            yield [Cell(named("item", item), style), *figures]


def _plan(run: Run) -> Rows:
    orsa, names = run["orsa"], scenario_names(run)
    if orsa["solvency_ratio"].notna().any():
        yield from _headings(_("Solvency ratio"), "orsa", *map(str, orsa["year"].unique()))
        for scenario, years in orsa.groupby("scenario", sort=False):
            ratios = (Cell(ratio, "remark" * (ratio < 1), PERCENT, right=True) for ratio in years["solvency_ratio"])
            yield [Cell(names[str(scenario)]), *ratios]
        yield from ([Cell(sentence)] for sentence in placeholders(run))


def _longevity(run: Run) -> Rows:
    table = "longevity_risk" if "longevity_risk" in run else "longevity_views"
    if table in run:
        columns = (_("Capital"), _("Standard error"), _("Equivalent flat shock"))
        yield from _headings(_("Longevity, before reinsurance"), table, *columns)
        for row in run[table].to_dict("records"):
            if "view" in row:
                name = named("view", row["view"])
            else:
                name = _("{key}: {value}", key=named("horizon", row["horizon"]), value=component_name(row))
            amounts = (Cell(row[column], form=_AMOUNT, right=True) for column in ("capital", "capital_se"))
            yield [Cell(name), *amounts, Cell(row["equivalent_shock"], form=PERCENT, right=True)]


def _warnings(run: Run) -> Rows:
    if "warnings" in run:
        yield from _headings(_("Warnings"), "warnings")
        yield from (
            [Cell(warning(row, money), "remark" * (row["page"] == "first"))]
            for row in run["warnings"].to_dict("records")
        )
