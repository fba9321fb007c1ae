"""What many tests share."""

import io
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from orsaflow.actuarial.tables.table import MortalityTable
from orsaflow.readers.cells.source import Source
from orsaflow.readers.published.mortality_table import official_source, read_mortality_table
from orsaflow.schemas.inputs import ANNUITIES
from orsaflow.schemas.study.fields import FileOptions

ROOT = Path(__file__).parents[2]
YEAR_END = date(2024, 12, 31)


def shared(name):
    """A real file or a reference result, which the project may not redistribute."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is not beside the checkout")
    return path


def shared_source(name):
    return Source.load(shared(name))


def source(content, name="file.csv"):
    return Source(name, name, content.encode() if isinstance(content, str) else content)


@cache
def official(name):
    return MortalityTable.from_frame(read_mortality_table(official_source(name), FileOptions()), name)


def french_basis():
    return {"male": official("TGH05"), "female": official("TGF05")}


def period_table(first_age, rates):
    return MortalityTable.from_frame(pd.DataFrame({"age": range(first_age, first_age + len(rates)), "q": rates}))


def known_population(exposure=1e5, cohort_sd=0, seed=0, trend_seed=0):
    """Poisson deaths at ages 60 to 79 in 1990 to 2019, on a Lee-Carter law with cohort effects if asked."""
    law, age, year = np.random.default_rng([trend_seed, 1]), np.arange(60, 80)[:, None], np.arange(1990, 2020)
    index = np.cumsum(law.normal(-0.02, 0.015, 30))
    cohort = law.normal(0, cohort_sd, 49)[year - age - 1911]
    rate = np.exp(-10.2 + 0.095 * age + np.linspace(1.5, 0.5, 20)[:, None] * index + cohort)
    deaths = np.random.default_rng(seed).poisson(exposure * rate)
    cells = {"age": age + 0 * year, "year": year + 0 * age, "deaths": deaths.astype(float)}
    return pd.DataFrame({name: grid.ravel() for name, grid in cells.items()}).assign(exposure=float(exposure))


def policies(*rows):
    defaults = {"sex": "male", "annual_amount": 1, "payments_per_year": 1, "timing": "arrears"}
    defaults |= {"indexation": 0, "reversion_rate": 0}
    frame = pd.DataFrame([defaults | {"policy_id": str(n), "line": n + 2} | row for n, row in enumerate(rows)])
    for column in frame.filter(like="_date"):
        frame[column] = pd.to_datetime(frame[column])
    return ANNUITIES.validate(frame)


def workbook(sheets, name="book.xlsx"):
    """A real xlsx file from rows of cells, by sheet."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "dd/mm/yyyy"}) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    if cell == "#N/A":
                        sheet.write_formula(r, c, "=NA()", None, "#N/A")
                    else:
                        sheet.write(r, c, cell)
    return source(file.getvalue(), name)


def hmd_text(title, value, years=range(2000, 2006), ages=range(111)):
    """`value(year, age)` gives the female figure; the male one is twice that."""
    lines = [f"{title} (period 1x1), \tLast modified: 01 Jan 2024", "", "  Year   Age   Female   Male   Total"]
    for year in years:
        for age in ages:
            figure = value(year, age)
            cells = ". . ." if figure is None else f"{figure!r} {2 * figure!r} {3 * figure!r}"
            lines.append(f"  {year}  {age}{'+' if age == 110 else ''}  {cells}")
    return "\n".join(lines) + "\n"


BOOK = "policy_id,sex,birth_date,annual_amount\nA1,male,1950-03-14,1200\nA2,female,1948-11-23,900\n"
SECTIONS = '[basis]\nmale = "TGH05"\nfemale = "TGF05"\n[curve]\nflat = 0.02\n[annuities]\nfile = "book.csv"\n'


def write_study(folder, sections=SECTIONS, **files):
    """Files are given as book_csv="...", and a small book is there by default."""
    for name, text in ({"book_csv": BOOK} | files).items():
        (folder / ".".join(name.rsplit("_", 1))).write_text(text, encoding="utf-8")
    (folder / "study.toml").write_text(f"valuation_date = 2024-12-31\n{sections}", encoding="utf-8")
    return folder / "study.toml"
