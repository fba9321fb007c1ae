"""A mortality table with ages down, and generations, years or sexes across. It is laid out as a row for each rate."""

import re
from collections.abc import Sequence

from orsaflow.errors import name_lines, some, warn
from orsaflow.readers.cells.grid import Grid, records
from orsaflow.readers.cells.headings import Headings, Wanted
from orsaflow.readers.cells.layout import HEADER_WITHIN, Layout, Numbered, tops_of_text
from orsaflow.readers.cells.numbers import parse_number
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.words import Unreadable, as_text, plain, sex_named
from orsaflow.readers.cells.workbook import Cell, Workbook
from orsaflow.schemas.study.fields import FileOptions

_BY_BIRTH = re.compile(r"generation|naissance|birth|cohort|(^|_)tg[hf]")
_BY_YEAR = re.compile(r"calend|(^|_)(years?|annees?)(_|$)")
_MEASURES = {"q": re.compile(r"(^|_)q(x?[hmf]?|_x)(_|$)"), "lx": re.compile(r"(^|_)(lx[hmf]?|l_x)(_|$)")}
_AGE = re.compile(r"\d{1,3}([.,]0)?(\+| ans?)?")


def find_wide_table(source: Source, options: FileOptions, wanted: Wanted) -> Layout | None:
    """None for a table that has a row for each rate already."""
    if source.is_parquet or {"q", "lx"} & options.columns.keys():
        return None
    headings = Headings.of(source, options, [wanted])
    if source.is_workbook:
        book = Workbook(source)
        names = [options.sheet] if options.sheet else book.sheets
        tops: dict[str, Numbered] = {name: list(enumerate(book.rows(name), 1)) for name in names}
    else:
        tops = tops_of_text(source, options)
    found = {key: across for key, rows in tops.items() if (across := _Across.of(rows, headings))}
    if not found:
        return None
    key, across = next(iter(found.items()))
    sheet, separator = (key, None) if source.is_workbook else ("", key)
    if sheet and len(found) > 1:
        raise source.refusal(f"the sheets {some(found)} could each be the table", f'Choose one: sheet = "{sheet}"')
    rows = list(records(source, source.text(options.encoding), separator)) if separator else tops[sheet]
    header, long = across.melted(source, sheet, rows)
    positions = {name: at for at, name in enumerate(header)}
    header[-1] += "".join(sign for sign in "%‰" if sign in across.signs)
    return Layout(wanted, Grid.of_rows(source, long, len(header)), positions, header, separator)


class _Across:
    """A header with ages in one column, and years or sexes over several others."""

    def __init__(self, rows: Numbered, at: int, age: int, headings: Headings) -> None:
        self.line, header = rows[at]
        self.width, self.age, self.corner = len(header), age, plain(header[age])
        self.titles = plain(" ".join(as_text(cell) for _, row in rows[:at] for cell in row)[:5000])
        self.signs = "".join(map(as_text, header))
        self.labels = dict(enumerate(_labels(rows[at - 1][1] if at else [], header)))
        years = {own: re.fullmatch(r"x?(1[7-9]\d\d|2[0-4]\d\d)", plain(cell)) for own, cell in enumerate(header)}
        self.years = {column: year[1] for column, year in years.items() if year}
        self.axes = {
            name: own
            for own, cell in enumerate(header)
            if (name := headings.name(cell)) in ("year", "birth_year", "sex")
        }
        sexes = {own: sex_named(cell, True) or sex_named(self.labels[own], True) for own, cell in enumerate(header)}
        self.sexes = {own: sex for own, sex in sexes.items() if sex and own != age and own not in self.axes.values()}

    @classmethod
    def of(cls, rows: Numbered, headings: Headings) -> "_Across | None":
        for at, (_, row) in enumerate(rows[:HEADER_WITHIN]):
            for column, cell in enumerate(row[:10]):
                if headings.name(cell) == "age" or re.match(r"ages?(_|$)", plain(cell)):
                    across = cls(rows, at, column, headings)
                    if not any(
                        _AGE.fullmatch(as_text(own[column])) for _, own in rows[at : at + 9] if column < len(own)
                    ):
                        continue  # a title
                    if len(across.years) > 1 or ("sex" not in across.axes and len(set(across.sexes.values())) > 1):
                        return across
        return None

    def melted(self, source: Source, sheet: str, rows: Numbered) -> tuple[list[str], Numbered]:
        body = self._body(source, rows)
        if len(self.years) > 1:
            name, columns = self._axis(source, sheet), self.years
            measure = self._measure(source, "", body[0][1], columns)
        else:
            name, (measure, columns) = "sex", self._of_sexes(source, body[0][1])
        kept = {own: at for own, at in self.axes.items() if own != name and at != self.age}
        long: Numbered = [
            (line, [as_text(row[self.age]).rstrip(" ans"), *(row[at] for at in kept.values()), value, row[column]])
            for line, row in body
            for column, value in columns.items()
            if as_text(row[column])
        ]
        return ["age", *kept, name, measure], long

    def _body(self, source: Source, rows: Numbered) -> Numbered:
        body: Numbered = [
            (line, [*row, *[""] * (self.width - len(row))])
            for line, row in rows
            if line > self.line and any(map(as_text, row))
        ]
        aged = [line for line, row in body if _AGE.fullmatch(as_text(row[self.age]))]
        if not aged:
            raise source.refusal("it has a header and no rows", "Export it again with its data")
        data = [(line, row) for line, row in body if line <= aged[-1] and (line >= aged[0] or row[self.age] != "")]
        if notes := sorted({line for line, _ in body} - {line for line, _ in data}):
            warn(f"{source.name}, {name_lines(notes)}: passed over as a note above or below the ages.")
        if long := [line for line, row in data if any(map(as_text, row[self.width :]))]:
            raise source.refusal("the row has more cells than the header", "Check its separators", long)
        return data

    def _axis(self, source: Source, sheet: str) -> str:
        """The corner cell settles it. A title may say "année" of anything, so there only a generation counts."""
        if _BY_BIRTH.search(self.corner):
            return "birth_year"
        if _BY_YEAR.search(self.corner):
            return "year"
        if _BY_BIRTH.search(plain(f"{sheet} {self.titles} {source.name}")) and "calend" not in self.titles:
            warn(f"{source.name}: going by its names, the years across are read as years of birth.")
            return "birth_year"
        raise source.refusal(
            "nothing tells whether the years across are years of birth or calendar years",
            'Head the column of ages "age / birth year" or "age / calendar year"',
            [self.line],
        )

    def _of_sexes(self, source: Source, first: Sequence[Cell]) -> tuple[str, dict[int, str]]:
        columns = {at: sex for at, sex in self.sexes.items() if "vie" not in self.labels[at].split("_")}
        if set(columns.values()) != set(self.sexes.values()):
            columns = self.sexes
        elif columns != self.sexes:
            warn(f'{source.name}: the "vie" columns, whose ages are shifted, are not read.')
        measure = self._measure(source, " ".join(self.labels[at] for at in columns), first, columns)
        columns = {at: sex for at, sex in columns.items() if _MEASURES[measure].search(self.labels[at])} or columns
        if len(set(columns.values())) < len(columns):
            cause = f"several columns are of one sex ({some(self.labels[at] for at in columns)})"
            raise source.refusal(cause, "Keep one column of q or lx for each", [self.line])
        return measure, columns

    def _measure(self, source: Source, labels: str, first: Sequence[Cell], columns: dict[int, str]) -> str:
        for measure, pattern in _MEASURES.items():
            if pattern.search(plain(labels)):
                return measure
        if re.search(r"(^|_)(mx|ex|dx|deaths|exposures?)(_|$)", plain(labels)):
            raise source.refusal("its columns are not of q or lx", "Give probabilities of dying, or survivors")
        survivors = any(_is_one_or_more(first[at]) for at in columns)
        warn(f"{source.name}: the figures are read as {'survivors, l(x)' if survivors else 'probabilities, q'}.")
        return "lx" if survivors else "q"


def _labels(above: Sequence[Cell], header: Sequence[Cell]) -> list[str]:
    """Each heading with its group's. A merged cell holds its text in its first column only."""
    labels, group = [], ""
    grouped = sum(cell != "" for cell in above) > 1  # or else it is a title
    for at, cell in enumerate(header):
        group = (as_text(above[at]) if grouped and at < len(above) else "") or group
        labels.append(plain(f"{group} {as_text(cell)}"[:300]) if as_text(cell) else "")
    return labels


def _is_one_or_more(cell: Cell) -> bool:
    try:
        return parse_number(cell, {"."}) >= 1
    except Unreadable:
        return False
