"""The tornado chart of a sweep."""

import textwrap

from orsaflow.reports.charts.plot import BLUE, INK, ORANGE, Axis, Chart, Panel
from orsaflow.reports.sections.position import items
from orsaflow.reports.sections.sensitivities import RATIO, key_name, leading_item, ranked, value_name
from orsaflow.reports.words.language import _
from orsaflow.warehouse.run import Run

MOST_KEYS = 20


def tornado(run: Run) -> Chart:
    """A row for each key, from the base run's figure to the lowest and the highest that its values give."""
    item, keys = leading_item(run), ranked(run)[:MOST_KEYS]
    base = items(run)[item]
    panel = Panel(
        Axis(_("Solvency ratio"), "percent") if item == RATIO else Axis(_("Best estimate"), "amount"),
        Axis(names=[key_name(key)[-40:] for key, _rows in keys]),
    )
    lower, higher = _("Lower than in the base run"), _("Higher than in the base run")
    for place, (key, rows) in enumerate(keys):
        ordered = rows.sort_values("figure").to_dict("records")
        ends = [row for row, sign in ((ordered[0], -1), (ordered[-1], 1)) if sign * row["change"] > 0]
        for row in ends:
            colour = ORANGE if (row["change"] < 0) == (item == RATIO) else BLUE
            label = lower if row["change"] < 0 else higher
            panel.boxes((base, row["figure"]), (place - 0.32, place + 0.32), colour, label)
        if len(ordered) > len(ends):
            panel.dots([row["figure"] for row in ordered if row not in ends], place, INK, _("Other values tried"))
        names = " | ".join(textwrap.shorten(value_name(key, row["value"]), 24, placeholder="…") for row in ends)
        panel.note(max(base, ordered[-1]["figure"]), place, names, "right")
    panel.upright(base, INK, _("Base run"))
    return Chart([panel], height=62 + 27 * len(keys))
