"""Holds our reading of one of the Society of Actuaries' tables against pymort's own."""

import re
from importlib import resources

import numpy as np
from pymort import MortXML

from orsaflow.errors import InputError, keep_journal
from orsaflow.readers.cells.source import Source
from orsaflow.readers.published.mortality_table import read_mortality_table
from orsaflow.schemas.study.fields import FileOptions

FOLDER = resources.files("pymort") / "table_xml"
NUMBERS = sorted(int(file.name[1:-4]) for file in FOLDER.iterdir() if file.name.endswith(".xml"))
# From the documents that the tables cite. The collection files them all as generational.
AXES = {1501: "year", 1502: "year", 1924: "year", 1925: "year", 1577: "birth_year", 1578: "birth_year"}


def verdicts(number):
    """ "read", or the cause of the refusal, for the file; then for each table that a refusal offers."""
    file = Source(f"t{number}.xml", f"t{number}.xml", (FOLDER / f"t{number}.xml").read_bytes())
    theirs = None
    sheets = [None]
    for sheet in sheets:
        try:
            with keep_journal() as journal:
                ours = read_mortality_table(file, FileOptions(sheet=sheet)).dropna(axis=1, how="all")
        except InputError as error:
            if sheet is None and "sheet =" in str(error):
                sheets += re.findall(r"(?:: |\), )(\d+) \(", error.faults[0].cause)
            yield sheet, re.split(r"[:(]|\. ", error.faults[0].cause)[0].strip(), []
            continue
        theirs = theirs or MortXML(file.text())
        _compare(number, ours, theirs.Tables[int(sheet or 1) - 1].Values["vals"].dropna())
        yield sheet, "read", journal.warnings


def _compare(number, ours, theirs):
    keys = ["age", AXES[number]] if number in AXES else ["age"]
    assert list(ours) == [*keys, "q"], number
    ours = ours.set_index(keys)["q"]
    if theirs.max() > 1 or theirs.iloc[0] == 1:  # survivors
        later = theirs.groupby(level=1).shift(-1, fill_value=0) if number in AXES else theirs.shift(-1)
        theirs = (1 - later / theirs[theirs > 0]).dropna()
    expected = theirs.to_dict()
    np.testing.assert_allclose(ours, [expected[key] for key in ours.index], rtol=0, atol=1e-12, err_msg=str(number))
    # Only zeros that fill the table, and the generations that have ended, may be left out.
    assert all(q in (0, 1) for key, q in expected.items() if key not in ours.index), number
