"""Charts of estimation risk."""

from orsaflow.reports.charts.axes import years
from orsaflow.reports.charts.plot import PALETTE, Axis, Chart, Panel
from orsaflow.reports.words.language import _
from orsaflow.reports.words.names import named
from orsaflow.warehouse.run import Run

SHOWN = 0.001  # of the largest yearly cash flow: the years that follow are left out


def distribution(run: Run) -> Chart:
    colours, panels = _colours(run), []
    for (book, method), bins in run["estimation_risk_distribution"].groupby(["book", "method"], sort=False):
        title = f"{named('book', str(book))}, {named('method', str(method))}"
        panel = Panel(Axis(_("Change in the best estimate"), "amount"), Axis(_("Share of tables"), "percent"), title)
        panel.boxes((bins["loss_from"], bins["loss_to"]), (0, bins["share"]), colours[method])
        panel.upright(0)
        panels.append(panel)
    return Chart(panels, height=200, share_x=run["estimation_risk"]["book"].nunique() == 1)


def by_year(run: Run) -> Chart:
    colours, panels = _colours(run), []
    for book, own in run["estimation_risk_by_year"].groupby("book", sort=False):
        size, name = own["cash_flow"].abs(), named("book", str(book))
        flows = Panel(years(), Axis(_("Cash flow"), "amount"), name)
        gaps = Panel(years(), Axis(_("Gap from the cash flow"), "amount"), name)
        spread = Panel(years(), Axis(_("Dispersion c(Ψ)"), "percent", low=0), name)
        shown = own[own["year"] <= own["year"][size >= SHOWN * size.max()].max()]
        for method, rows in shown.groupby("method", sort=False):
            colour = colours[method]
            flows.line(rows["year"], rows["cash_flow"], colour, named("method", str(method)))
            flows.band(rows["year"], rows["low"], rows["high"], colour)
            gaps.band(rows["year"], rows["low"] - rows["cash_flow"], rows["high"] - rows["cash_flow"], colour)
            spread.line(rows["year"], rows["dispersion"], colour)
        panels += [flows, gaps, spread]
    return Chart(panels, height=230)


def _colours(run: Run) -> dict[object, str]:
    return dict(zip(run["estimation_risk"]["method"].unique(), PALETTE, strict=False))
