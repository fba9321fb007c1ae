"""The ingestion's plan: what to read, each file with only the options that say how, and what comes of it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any, NamedTuple, Self, TypeVar

import pandas as pd

from orsaflow.actuarial.experience.quality import doubts
from orsaflow.actuarial.liabilities.cohorts import Basis
from orsaflow.actuarial.tables.closure import close_table
from orsaflow.actuarial.tables.table import MortalityTable
from orsaflow.errors import Faults, OrsaflowError, warn
from orsaflow.plans.curves import Curves, read_curves
from orsaflow.plans.improvements import Trends, read_trends
from orsaflow.plans.job import Job
from orsaflow.readers.cells.source import Source
from orsaflow.readers.published.mortality_table import official_source, read_mortality_table
from orsaflow.readers.published.population import read_population
from orsaflow.readers.users.annuities import read_annuities
from orsaflow.readers.users.assets import read_assets
from orsaflow.readers.users.dated_amounts import read_dated_amounts, read_fixed_leg
from orsaflow.readers.users.disability import read_incidence, read_recovery
from orsaflow.readers.users.lives import Lives, read_lives
from orsaflow.readers.users.loans import read_loans
from orsaflow.readers.users.scenario_table import read_scenario_table
from orsaflow.schemas import inputs
from orsaflow.schemas.declaration import Table
from orsaflow.schemas.results.economic import SECONDARY_TABLE
from orsaflow.schemas.study import basis as study_basis
from orsaflow.schemas.study.experience import LivesFile
from orsaflow.schemas.study.fields import OFFICIAL_TABLES, FileOptions
from orsaflow.sentences import say

Value = TypeVar("Value")
FIXED_LEG = "solvency.reinsurance.longevity_swap.fixed_leg"


@dataclass(frozen=True)
class Reading:
    what: str
    call: Callable[[], Any]  # gives frames as pandera has validated them


def read(reading: Reading) -> Any:
    return reading.call()


class InsuredLives(NamedTuple):
    file: Lives
    doubts: Mapping[str, int]  # rows that count, though they look wrong


class Inputs(NamedTuple):
    """What the study's files hold. None where the study has no such file, or it could not be read."""

    bases: dict[str, Basis]  # by the key of the section. A forecast or an experience table joins them once fitted
    curves: Curves | None = None
    population: pd.DataFrame | None = None
    annuities: pd.DataFrame | None = None
    loans: pd.DataFrame | None = None
    incidence: pd.DataFrame | None = None
    recovery: pd.DataFrame | None = None
    assets: pd.DataFrame | None = None
    lives: InsuredLives | None = None
    references: Basis | None = None
    secondary_table: pd.DataFrame | None = None
    new_annuities: pd.DataFrame | None = None
    new_loans: pd.DataFrame | None = None
    trends: Mapping[str, Trends] | None = None  # by the key of the basis
    fixed_leg: pd.DataFrame | None = None
    floors: Basis | None = None  # the official tables, under which no annuity may be priced
    other_business: Mapping[str, pd.DataFrame] | None = None  # cash flows, by name

    @classmethod
    def of(cls, contents: Mapping[str, Any]) -> Self:
        """From what each of `readings` gave, under its name."""
        bases = {key: tables for key, tables in contents.items() if key not in cls._fields}
        return cls(bases, **{name: value for name, value in contents.items() if name in cls._fields})

    @property
    def market(self) -> Curves:
        return _present(self.curves, "curve")

    @property
    def nation(self) -> pd.DataFrame:
        return _present(self.population, "population")

    @property
    def insured(self) -> InsuredLives:
        return _present(self.lives, "experience")


def _present(value: Value | None, section: str) -> Value:
    """A study's own plans never ask for what it lacks. A team's flow may."""
    if value is None:
        raise OrsaflowError(f"This stage needs a study with [{section}].")
    return value


def readings(job: Job) -> dict[str, Reading]:
    """By field of `Inputs`, or by the key of a basis. A section whose files could not be opened is left out."""
    return {name: Reading(what, call) for name, what, call in (*_tables(job), *_books(job))}


def _tables(job: Job) -> Iterator[tuple[str, str, Callable[[], Any]]]:
    study, day = job.study, job.study.valuation_date
    if study.curve and job.has("curve"):
        yield "curves", "the curve", partial(read_curves, study.curve, job.sources.get("curve.file"), day)
    if study.population and job.has("population"):
        files, options = job.sources_under("population"), study.population.reading()
        yield "population", "the population", partial(_frame, inputs.POPULATION, read_population, files, options)
    for key, section in study.bases().items():
        if job.has(key):
            yield key, f"the tables of {key}", partial(_basis, key, job.sources_under(key), section)
    if improved := {key: section for key, section in study.bases().items() if section.improvements}:
        scales = {key: source for key, source in job.sources.items() if ".improvement" in key}
        yield "trends", "the improvements", partial(read_trends, improved, scales)
    if study.experience and study.experience.prudence and study.experience.prudence.cover == "annuities":
        official = {"male": official_source("TGH05"), "female": official_source("TGF05")}
        yield "floors", "the official tables", partial(_basis, "floor", official, study_basis.Basis.model_construct())
    if study.experience and job.has("experience"):
        key, reference = "experience.reference", study.experience.reference
        section = study_basis.Basis.model_construct(**dict(reference.reading()), year=reference.year)
        yield "references", "the reference tables", partial(_basis, key, job.sources_under(key), section)
        file = job.sources["experience.file"]
        yield "lives", "the lives", partial(_lives, file, study.experience.lives_file(), day)
    if study.economic_capital and (table := study.economic_capital.secondary_table):
        file_of_paths = job.sources.get("economic_capital.secondary_table.file")
        if file_of_paths:
            yield "secondary_table", "the secondary table", partial(_paths, file_of_paths, table.reading())


def _books(job: Job) -> Iterator[tuple[str, str, Callable[[], Any]]]:
    study, day = job.study, job.study.valuation_date
    for form, reader in ((inputs.ANNUITIES, read_annuities), (inputs.LOANS, read_loans), (inputs.ASSETS, read_assets)):
        if job.has(form.name):
            file, options = job.sources[f"{form.name}.file"], getattr(study, form.name).reading()
            yield form.name, f"the {form.name}", partial(_frame, form, reader, file, options, day)
    if (swap := study.solvency.reinsurance.longevity_swap) and (leg := job.sources.get(FIXED_LEG)):
        yield (
            "fixed_leg",
            "the fixed leg",
            partial(_frame, inputs.DATED_AMOUNTS, read_fixed_leg, leg, swap.reading(), day),
        )
    if others := {
        name: (job.sources[key], section.reading())
        for name, section in study.other_business.items()
        if (key := f"other_business.{name}.file") in job.sources
    }:
        yield "other_business", "the other business", partial(_cash_flows, others, day)
    for key, form, read_points in (
        ("annuity_points", inputs.ANNUITIES, read_annuities),
        ("loan_points", inputs.LOANS, read_loans),
    ):
        if study.orsa and (points := job.sources.get(f"orsa.new_business.{key}.file")):
            options = getattr(study.orsa.new_business, key).reading()
            yield f"new_{form.name}", f"the new {form.name}", partial(_frame, form, read_points, points, options, day)
    if study.loans and study.loans.disability and job.has("loans.disability"):
        files, options = job.sources_under("loans.disability"), study.loans.disability.reading()
        for name, form, read_rates in (
            ("incidence", inputs.INCIDENCE, read_incidence),
            ("recovery", inputs.RECOVERY, read_recovery),
        ):
            yield name, f"the {name} table", partial(_frame, form, read_rates, files[name], options)


def _cash_flows(files: Mapping[str, tuple[Source, FileOptions]], day: date) -> dict[str, pd.DataFrame]:
    frames, faults = {}, Faults()
    for name, (file, options) in files.items():
        with faults.gather():
            frames[name] = _frame(inputs.DATED_AMOUNTS, read_dated_amounts, file, options, day)
    faults.refuse()
    return frames


def _frame(form: Table, reader: Callable[..., pd.DataFrame], *arguments: object) -> pd.DataFrame:
    return form.validate(reader(*arguments))


def _basis(key: str, files: Mapping[str, Source], section: study_basis.Basis) -> Basis:
    tables, faults = {}, Faults()
    for sex in (sex for sex in ("male", "female", "total") if sex in files):
        with faults.gather():
            tables[sex] = _table(f"{key}.{sex}", files[sex], section).scaled(section.factor)
    faults.refuse()
    return tables


def _table(key: str, source: Source, section: study_basis.Basis) -> MortalityTable:
    sex = key.rpartition(".")[2]
    if source.name in OFFICIAL_TABLES and {"male": "F", "female": "H"}.get(sex, "?") in source.name:
        warn(say("other-sex-table", "{key} is {table}, the table of the other sex.", key=key, table=source.name))
    rates = inputs.MORTALITY_TABLE.validate(read_mortality_table(source, section, sex, section.year))
    table = MortalityTable.from_frame(rates, source.name)
    try:
        return close_table(table, section.closure) if section.closure else table
    except OrsaflowError as error:
        raise source.refusal(str(error), "Name another closure") from None


def _lives(source: Source, options: LivesFile, day: date) -> InsuredLives:
    lives = read_lives(source, options, day)
    lives = lives._replace(frame=lives.form.validate(lives.frame))
    return InsuredLives(lives, doubts(lives.frame, source.name, day) if "outcome" in lives.frame else {})


def _paths(source: Source, options: FileOptions) -> pd.DataFrame:
    frame = read_scenario_table(source, options)
    given = tuple(column for column in SECONDARY_TABLE.values if column.name in frame)
    return replace(SECONDARY_TABLE, values=given).validate(frame)
