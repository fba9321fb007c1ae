"""Tells the published files apart, so that one given for another is refused by name."""

import re
from dataclasses import dataclass
from enum import Enum

import pandas as pd

from orsaflow.errors import InputError
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.words import as_text, plain
from orsaflow.readers.cells.workbook import Workbook
from orsaflow.schemas.study.fields import FileOptions

EIOPA_CODE = re.compile(r"([A-Z]{2,3})_(?:(\d{1,2})_(\d{1,2})_(\d{4})_|[A-Z]{3}_LLP_)")  # EUR_31_12_2025_SWP
HMD_HEADER = re.compile(r"\W*(popname\W+)?year\W+age\b", re.IGNORECASE)
_AS_BASIS = "as a table under [basis]"


class Publication(Enum):
    """What it is, and where a study can use it."""

    EIOPA_CURVES = "EIOPA's term structures", "as curve.file"
    EIOPA_VECTORS = "EIOPA's Smith-Wilson vectors, without the rates", None
    HMD_FIGURES = "an HMD file of deaths, exposures, rates or population", "under [population]"
    HMD_LIFE_TABLE = "an HMD life table", f"as population.rates, or {_AS_BASIS}"
    INSEE_POPULATION = "INSEE's table 6, the population on 1 January", "as population.weights"
    INSEE_GROUPS = "INSEE's table 67, death rates by age group", "as population.rates"
    INSEE_LIFE_TABLES = "INSEE's table 68, life tables that each average three years", _AS_BASIS
    INSEE_QUOTIENTS = "INSEE's table 69 of quotients", f"as population.rates, or {_AS_BASIS}"
    INSEE_SURVIVORS = "INSEE's table 69 of survivors", f"as population.rates, or {_AS_BASIS}"
    INSEE_EXPECTANCIES = "INSEE's table 69 of life expectancies, from which no rate can be had", None
    INSEE_PROJECTION = "INSEE's population projection", _AS_BASIS
    XTBML = "a table in XTbML", _AS_BASIS
    SOA_EXPORT = "a table exported from the Society of Actuaries' site", _AS_BASIS
    EUROSTAT = "a download from Eurostat, whose rows mix countries, measures and kinds of age", None
    FRENCH_TABLES = "a workbook of the French regulatory tables", _AS_BASIS

    def refusal(self, source: Source, wanted: str) -> InputError:
        what, use = self.value
        if self is Publication.EUROSTAT:
            wanted += ". Or keep one country, and save it with a row for each age and a column for each measure"
        return source.refusal(f"it is {what}", f"Give {wanted}" + (f"; this file can serve {use}" if use else ""))


@dataclass(frozen=True)
class National:
    """One file of a country's figures."""

    population: str | None  # as the file names it
    values: "pd.Series[float]"  # by sex, year and age; NaN where unknown
    age_reached: bool = False  # in the year, rather than completed


_BY_SHEET = {
    r"RFR_spot_(no|with)_VA": Publication.EIOPA_CURVES,
    r"SW_Qb.*": Publication.EIOPA_VECTORS,
    r"hyp_mortalit.[FH]": Publication.INSEE_PROJECTION,
}
_BY_INSEE_TITLE = {
    r"population_totale.*1er_janvier": Publication.INSEE_POPULATION,
    r"table_de_mortalite_des_annees": Publication.INSEE_LIFE_TABLES,
    r"taux_de_mortalite.*pour_1_000_.*_annee_": Publication.INSEE_GROUPS,
    r"quotients_de_mortalite.*pour_100_000.*_annee_0_an": Publication.INSEE_QUOTIENTS,
    r"surviv.*pour_100_000.*_annee_0_an": Publication.INSEE_SURVIVORS,
    r"esperances?_de_vie.*_annee_0_an": Publication.INSEE_EXPECTANCIES,
}
_EUROSTAT = re.compile(r"geo\\(TIME_PERIOD|time)|\bESTAT:|Data extracted on.*\[ESTAT\]")


def recognise(source: Source, options: FileOptions | None = None) -> Publication | None:
    """A sheet that the study names is judged alone: a user's workbook may hold copies of published ones."""
    options = options or FileOptions()
    if source.is_parquet:
        return None
    if source.is_text:
        head = source.text(options.encoding, first_bytes=20_000)
        return Publication.XTBML if "<XTbML" in head[:1000] else _of_lines(head.split("\n"))
    book = Workbook(source)
    sheets = [options.sheet] if options.sheet else book.sheets
    for pattern, publication in _BY_SHEET.items():
        if any(re.fullmatch(pattern, sheet) for sheet in sheets):
            return publication
    if all(re.fullmatch("TG[HF]05|TH-TF 00-02", sheet) for sheet in sheets):
        return Publication.FRENCH_TABLES
    rows = book.rows(sheets[0])
    lines = [" ".join(as_text(cell)[:300] for cell in row[:12]) for row in (*rows[:12], *rows[-12:])]
    words = plain(" ".join(lines))
    if not re.search("insee|tableau_6|population_totale", words):
        return _of_lines(lines)
    return next((own for pattern, own in _BY_INSEE_TITLE.items() if re.search(pattern, words)), None)


def refuse_published(source: Source, options: FileOptions, wanted: str) -> None:
    """For a file that is being refused anyway: its name says more than its missing columns."""
    try:
        publication = recognise(source, options)
    except InputError:
        return
    if publication:
        raise publication.refusal(source, wanted) from None


def _of_lines(lines: list[str]) -> Publication | None:
    top = "\n".join(line[:300] for line in lines[:20])
    if _EUROSTAT.search(top):
        return Publication.EUROSTAT
    if re.search(r"Table Name:.*\n\W*Table Identity:", top):
        return Publication.SOA_EXPORT
    if re.search(rf"\b{EIOPA_CODE.pattern}", top) and re.search(r"\b(UFR|LLP)\b", top):
        return Publication.EIOPA_CURVES
    header = next((plain(line[:300]) for line in lines[:50] if HMD_HEADER.match(line[:300])), "")
    header = header.removeprefix("popname_")
    if header.startswith("year_age_mx_qx_ax_lx"):
        return Publication.HMD_LIFE_TABLE
    return Publication.HMD_FIGURES if header.endswith("female_male_total") else None
