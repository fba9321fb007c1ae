"""What the plans are made from: a study and the bytes of its files."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta

import pandas as pd

from orsaflow.errors import Fault, InputError, warn
from orsaflow.readers.cells.source import Source
from orsaflow.schemas.study import Study
from orsaflow.sentences import say


@dataclass(frozen=True)
class Job:
    study: Study
    sources: Mapping[str, Source]

    def refusal(self, key: str, cause: object, remedy: str) -> InputError:
        return InputError(Fault(self.sources["study"].name, str(cause), remedy, key=key))

    def has(self, section: str) -> bool:
        """Whether the study has the section, and all of its own files could be opened."""
        node: object = self.study
        for key in section.split(".", 1):
            node = node.get(key) if isinstance(node, dict) else getattr(node, key, None)
        its_files = (key for key in self.study.files() if key.rpartition(".")[0] in (section, f"{section}.reference"))
        return (node is not None or section in self.study.bases()) and all(key in self.sources for key in its_files)

    def sources_under(self, section: str) -> dict[str, Source]:
        """By the rest of their keys."""
        start = f"{section}."
        return {key.removeprefix(start): source for key, source in self.sources.items() if key.startswith(start)}

    def file_name(self, key: str) -> str:
        """For messages. The key stands in for a file that is not there."""
        return self.sources[key].name if key in self.sources else key

    @property
    def excluded_years(self) -> tuple[int, ...]:
        return tuple(self.study.population.exclude_years if self.study.population else ())

    @property
    def last_whole_year(self) -> int:
        """The last that is over on the valuation date."""
        return (self.study.valuation_date + timedelta(days=1)).year - 1

    def years_within(
        self, population: pd.DataFrame, key: str, given: tuple[int, int] | None, span: int
    ) -> tuple[int, int]:
        """The years that the study gives, or else the latest that end by the valuation date."""
        first, last = int(population["year"].min()), int(population["year"].max())
        end = min(last, self.last_whole_year)
        years = given or (max(first, end - span), end)
        if not first <= years[0] <= years[1] <= last:
            raise self.refusal(key, f"the population covers only {first} to {last}", "Choose years within those")
        if years[1] > self.last_whole_year:
            warn(say("years-past-valuation", "{key} runs to {year}, past the valuation date.", key=key, year=years[1]))
        return years


def sexes_in(policies: pd.DataFrame | None) -> list[str]:
    """Of the annuitants, and of the spouses who can inherit."""
    if policies is None:
        return []
    return sorted({*policies["sex"].unique(), *policies["spouse_sex"][policies["reversion_rate"] > 0].unique()})
