"""The browser's pages, from the warehouse: plain HTML, whose links are relative and so hold on any port."""

from dataclasses import dataclass
from typing import Any

from orsaflow.reports.html import TEMPLATES
from orsaflow.reports.sections import comparison, history
from orsaflow.reports.sections.headline import SYNTHETIC
from orsaflow.reports.sections.identity import moment, stage_name, text_of, title
from orsaflow.reports.words.figures import amount
from orsaflow.reports.words.language import _, speaking
from orsaflow.warehouse.comparisons import kept_comparison
from orsaflow.warehouse.difference import Difference
from orsaflow.warehouse.signing import alterations
from orsaflow.warehouse.workspace import Workspace


@dataclass(frozen=True)
class Pages:
    workspace: Workspace
    language: str
    prefect: str  # the address of Prefect's UI, with no final slash

    def runs(self) -> str:
        with speaking(self.language):
            runs = history.listing(self.workspace)
            states = {"running": _("Under way"), "failed": _("Failed"), "cancelled": _("Cancelled")}
            return self._page(
                "runs",
                runs=runs[::-1].to_dict("records"),
                bases=history.base_runs(self.workspace, runs),
                states=states | {"crashed": _("Stopped dead")},
                written={folder.parent.name for folder in (self.workspace.folder / "reports").glob("*/report.html")},
                synthetic=runs["synthetic"].any(),
            )

    def years(self) -> str:
        with speaking(self.language):
            runs = history.of_record(history.listing(self.workspace))
            return self._page("years", runs=runs, synthetic=runs["synthetic"].any())

    def compared(self, difference: Difference, waiting: bool = False, fault: str = "") -> str:
        """`waiting` is for a bridge that is being computed, and `fault` for one that could not be."""
        a, b = difference.a, difference.b
        with speaking(self.language):
            return self._page(
                "comparison",
                difference=difference,
                comparison=comparison,
                bridge=kept_comparison(self.workspace, a.id, b.id),
                altered={run.id: alterations(run) for run in (a, b)},
                waiting=waiting,
                fault=fault,
                synthetic=a.record["synthetic"] or b.record["synthetic"],
            )

    def refusal(self, message: str, depth: int = 0) -> str:
        """`depth` is how many folders below the list of runs the page stands."""
        with speaking(self.language):
            return self._page("refusal", message=message, synthetic=False, home="../" * depth or "./")

    def _page(self, name: str, synthetic: object, home: str = "./", **values: Any) -> str:
        return TEMPLATES.get_template(f"pages/{name}.html").render(
            language=self.language,
            prefect=self.prefect,
            home=home,
            synthetic=_(SYNTHETIC) if synthetic else "",
            amount=amount,  # whole, since runs may differ by little
            moment=moment,
            stage_name=stage_name,
            text_of=text_of,
            title=title,
            **values,
        )
