"""The kinds of value that a study holds, and what every section shares."""

import os
import re
from collections.abc import Iterator, Mapping
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    Strict,
    ValidationInfo,
)

from orsaflow.schemas.names import is_utf8, legible
from orsaflow.schemas.study.url import Url

OFFICIAL_TABLES = ("TGH05", "TGF05", "TH00-02", "TF00-02")
LARGEST_RATE = 0.3
MOST_SCENARIOS = 1_000_000
Location = Path | Url


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

    def settled(self, values: Mapping[str, object]) -> Self:
        """With these values, by dotted key, which a run has worked out and which need no check."""
        section = self
        for key, value in values.items():
            name, _, rest = key.partition(".")
            section = section.model_copy(
                update={name: getattr(section, name).settled({rest: value}) if rest else value}
            )
        return section


def _decimal_rate(rate: float) -> float:
    if not -0.1 <= rate <= LARGEST_RATE:
        raise ValueError(
            f"{rate:g} would be a rate of {rate:.0%}. Rates are decimals: write {rate / 100:g} for {rate:g}%"
        )
    return rate


def _calendar_date(value: Any) -> Any:
    if not isinstance(value, date) and not (isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value)):
        raise ValueError(f"{value!r} is not a date. Write it as 2025-12-31")
    return value


def _located(place: object, info: ValidationInfo) -> Location:
    if not isinstance(place, str | Path):
        raise ValueError(f"{place!r} is not a file's name. Give a path or a URL, in quotes")
    if re.search(r"[\x00-\x1f]", str(place)):
        raise ValueError("it has a control character, as when \\t or \\n follows a folder. Write / between folders")
    if Url.looks_like(str(place)):
        return Url.checked(str(place))
    path = Path(place)
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    if not os.path.exists(folder / path):  # noqa: PTH110  (Path's own raises on a name that is too long)
        path = Path(str(path).replace("\\", "/"))  # a study written on Windows
    path = (folder / os.path.expanduser(path)).resolve()  # noqa: PTH111  (and on one such as ~$book.xlsx)
    if not is_utf8(path):
        raise ValueError(f"it leads to {legible(path)}, which is not UTF-8. Rename the folder or the file")
    return path


def table_name(table: str, info: ValidationInfo) -> str:
    """An official table however it is spelt, or else the whole path or URL of a file."""
    names = {name.replace("-", ""): name for name in OFFICIAL_TABLES}
    return names.get(re.sub(r"[\s_-]", "", table).upper()) or str(_located(table, info))


def files_in(study: Section, tables: Mapping[str, str]) -> dict[str, Location]:
    """Every file that a study's sections name, however deep, and those among its tables; by dotted key."""

    def walk(section: Section, prefix: str) -> Iterator[tuple[str, Location]]:
        for key, value in section:
            if isinstance(value, Path | Url):
                yield prefix + key, value
            elif isinstance(value, Section):
                yield from walk(value, f"{prefix}{key}.")
            elif isinstance(value, dict):
                for name in (name for name, named in value.items() if isinstance(named, Section)):
                    yield from walk(value[name], f"{prefix}{key}.{name}.")

    files = dict(walk(study, ""))
    for key, table in tables.items():
        if Url.looks_like(table) or Path(table).is_absolute():
            files[key] = Url(table) if Url.looks_like(table) else Path(table)
    return files


def _year_in_words(value: Any) -> Any:
    """What a placeholder such as "{year}" leaves."""
    return int(value) if isinstance(value, str) and re.fullmatch(r"[0-9]{4}", value) else value


def _rising(values: Any) -> Any:
    if any(first >= second for first, second in pairwise(values)):
        raise ValueError(f"{list(values)} does not rise. Give each value once, from the lowest to the highest")
    return values


def _distinct(values: Any) -> Any:
    if len(set(values)) < len(values):
        raise ValueError("a value is repeated. Give each once")
    return values


def _date_order(value: Any) -> Any:
    """People also give the order as a pattern: dmy, DD/MM/YYYY, %d/%m/%Y."""
    letters = "".join(dict.fromkeys(re.sub(r"[^a-z]", "", str(value).lower())))
    return {"dmy": "day-first", "jma": "day-first", "mdy": "month-first", "ymd": "year-first"}.get(letters, value)


Whole = Annotated[int, Strict()]
Number = Annotated[float, Strict()]
Flag = Annotated[bool, Strict()]
Rate = Annotated[Number, AfterValidator(_decimal_rate)]
Day = Annotated[date, BeforeValidator(_calendar_date), Field(ge=date(1800, 1, 1), le=date(2200, 1, 1))]
File = Annotated[Location, PlainValidator(_located), PlainSerializer(str, when_used="json")]
Age = Annotated[Whole, Field(ge=0, le=120)]
Year = Annotated[Whole, Field(ge=1700, le=2200), BeforeValidator(_year_in_words)]
Rising = AfterValidator(_rising)
Distinct = AfterValidator(_distinct)
Years = Annotated[tuple[Year, Year], Rising]
Ages = Annotated[tuple[Age, Age], Rising]
TableName = Annotated[str, AfterValidator(table_name)]
Sex = Literal["male", "female", "total"]
Closure = Literal["kannisto", "coale-kisker", "exponential", "none"]
DateOrder = Annotated[Literal["day-first", "month-first", "year-first"], BeforeValidator(_date_order)]


class FileOptions(Section):
    """How to read a user's table, where the file itself does not tell."""

    columns: dict[str, str] = {}
    """Our column names, mapped to the file's headings or letters: `{ birth_date = "Date de naissance" }`."""
    sheet: str | None = None
    """The sheet of a workbook, or the table of an XTbML file, if several could be the one."""
    dates: DateOrder | None = None
    """The order of day and month in dates such as 03/04/1950."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark in numbers such as 1,200."""
    encoding: str | None = None
    """The code page of a text file that is neither Unicode nor Windows-1252, such as `"cp850"`."""
    invalid_rows: Literal["refuse", "set-aside"] = "refuse"
    """`"set-aside"` goes on without faulty rows, and lists them in `rejected_rows`."""

    def reading(self) -> "FileOptions":
        """Without the rest of its section, so that a change of assumption does not read the file again."""
        return FileOptions.model_construct(**{key: getattr(self, key) for key in FileOptions.model_fields})
