"""What a run works from: a study and the bytes of its files, read into the engine's terms. No Prefect."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from functools import partial

import pandas as pd

from orsaflow.actuarial.tables.closure import close_table
from orsaflow.actuarial.tables.table import MortalityTable
from orsaflow.errors import Fault, Faults, InputError, OrsaflowError, warn
from orsaflow.readers.cells.source import Source
from orsaflow.readers.published.mortality_table import read_mortality_table
from orsaflow.readers.published.population import read_population
from orsaflow.readers.users.annuities import read_annuities
from orsaflow.readers.users.assets import read_assets
from orsaflow.readers.users.disability import read_incidence, read_recovery
from orsaflow.readers.users.lives import Lives, read_lives
from orsaflow.readers.users.loans import read_loans
from orsaflow.schemas import inputs
from orsaflow.schemas.study import EXPERIENCE, FORECAST, Study
from orsaflow.schemas.study.fields import OFFICIAL_TABLES, FileOptions
from orsaflow.tasks.handover import Value, once


@dataclass(frozen=True)
class Job:
    """Each reader gives its frame as pandera has validated it."""

    study: Study
    sources: Mapping[str, Source]

    def refusal(self, key: str, cause: object, remedy: str) -> InputError:
        return InputError(Fault(self.sources["study"].name, str(cause), remedy, key=key))

    def has(self, section: str) -> bool:
        """Whether the study has the section, and all of its own files could be opened."""
        found: object = self.study
        for key in section.split(".", 1):
            found = found.get(key) if isinstance(found, dict) else getattr(found, key, None)
        own = (key for key in self.study.files() if key.rpartition(".")[0] in (section, f"{section}.reference"))
        return found is not None and all(key in self.sources for key in own)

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
            warn(f"{key} runs to {years[1]}, past the valuation date.")
        return years

    def population(self) -> pd.DataFrame:
        assert self.study.population
        own = {key.partition(".")[2]: source for key, source in self.sources.items() if key.startswith("population.")}
        section = self.study.population
        return inputs.POPULATION.validate(self._once("population", lambda: read_population(own, section)))

    def basis(self, key: str = "basis") -> dict[str, MortalityTable]:
        """The tables that can be read. A forecast or an experience table joins them once it is fitted."""
        section = self.study.bases()[key]
        tables, faults = {}, Faults()
        for sex, name in section.tables.items():
            with faults.gather():
                if name not in (FORECAST, EXPERIENCE):
                    table = self._table(f"{key}.{sex}", section, section.closure, section.year)
                    tables[sex] = table.scaled(section.factor)
        faults.refuse()
        return tables

    def policies(self) -> pd.DataFrame:
        assert self.study.annuities
        read = partial(read_annuities, self.sources["annuities.file"], self.study.annuities, self.study.valuation_date)
        return inputs.ANNUITIES.validate(self._once("annuities", read))

    def loans(self) -> pd.DataFrame:
        assert self.study.loans
        read = partial(read_loans, self.sources["loans.file"], self.study.loans, self.study.valuation_date)
        return inputs.LOANS.validate(self._once("loans", read))

    def disability_tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        section = self.study.loans.disability if self.study.loans else None
        assert section
        return (
            inputs.INCIDENCE.validate(read_incidence(self.sources["loans.disability.incidence"], section)),
            inputs.RECOVERY.validate(read_recovery(self.sources["loans.disability.recovery"], section)),
        )

    def assets(self) -> pd.DataFrame:
        assert self.study.assets
        holdings = read_assets(self.sources["assets.file"], self.study.assets, self.study.valuation_date)
        return inputs.ASSETS.validate(holdings)

    def lives(self) -> Lives:
        assert self.study.experience
        read = partial(read_lives, self.sources["experience.file"], self.study.experience, self.study.valuation_date)
        lives = self._once("experience", read)
        return lives._replace(frame=lives.form.validate(lives.frame))

    def references(self) -> dict[str, MortalityTable]:
        keys = [key for key in self.study.tables() if key.startswith("experience.")]
        return {key.rpartition(".")[2]: self._table(key, FileOptions(), None) for key in keys}

    def _once(self, section: str, read: Callable[[], Value]) -> Value:
        hashes = tuple(source.sha256 for key, source in self.sources.items() if key.startswith(f"{section}."))
        return once((hashes, getattr(self.study, section).model_dump_json(), self.study.valuation_date), read)

    def _table(self, key: str, options: FileOptions, closure: str | None, year: int | None = None) -> MortalityTable:
        source, sex = self.sources[key], key.rpartition(".")[2]
        if source.name in OFFICIAL_TABLES and {"male": "F", "female": "H"}.get(sex, "?") in source.name:
            warn(f"{key} is {source.name}, the table of the other sex.")
        rates = inputs.MORTALITY_TABLE.validate(read_mortality_table(source, options, sex, year))
        table = MortalityTable.from_frame(rates, source.name)
        try:
            return close_table(table, closure) if closure else table
        except OrsaflowError as error:
            raise source.refusal(str(error), "Name another closure") from None


def sexes_in(policies: pd.DataFrame | None) -> list[str]:
    """Of the annuitants, and of the spouses who can inherit."""
    if policies is None:
        return []
    return sorted({*policies["sex"], *policies["spouse_sex"][policies["reversion_rate"] > 0]})
