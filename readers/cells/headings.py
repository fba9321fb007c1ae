"""Which heading of a user's file is which of our columns."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

from orsaflow.errors import Fault, InputError, some, suggest, warn
from orsaflow.readers.cells.limits import LONGEST_VALUE
from orsaflow.readers.cells.notes import note
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.words import as_text, column_number, plain
from orsaflow.readers.cells.workbook import Cell
from orsaflow.schemas.declaration import Table
from orsaflow.schemas.study.fields import FileOptions
from orsaflow.sentences import say

_SMALL_WORDS = frozenset({"d", "de", "du", "des", "l", "la", "le", "of", "the", "en", "in", "eur", "euro", "euros"})
_NUMBER_SIGNS = frozenset({"n", "no", "num", "numero", "number", "ref", "reference", "identifiant"})
_DATE_PATTERN = re.compile(r"_(jj_mm_aa(aa)?|dd_mm_yy(yy)?|yyyy_mm_dd|aaaa_mm_jj|mm_dd_yy(yy)?)$")


def known_as(**spellings: str) -> dict[str, str]:
    """From our name and its other usual headings, separated by commas, to `Wanted.aliases`."""
    return {heading.strip(): name for name, headings in spellings.items() for heading in headings.split(",")}


PERSON_HEADINGS = known_as(
    policy_id="n° contrat, n° police, n° adhésion, policy number, contract number",
    sex="sexe, gender, genre, sexe assuré",
    birth_date="date de naissance, date of birth, dob, né(e) le, date de naissance assuré",
)
CELL_HEADINGS = known_as(
    sex="sexe, gender", year="année", deaths="décès, nombre de décès", exposure="exposition, exposures"
)


@dataclass(frozen=True)
class Wanted:
    """The columns of one form of file."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    aliases: Mapping[str, str] = field(default_factory=dict)  # our name, by its other usual headings
    may_be_blank: tuple[str, ...] = ()  # among the required
    extra: tuple[str, ...] = ()  # headings that the study itself names

    @classmethod
    def of(cls, frame: Table, required: tuple[str, ...], aliases: Mapping[str, str]) -> Self:
        """Every other column of a declared frame is optional."""
        return cls(required, tuple(own.name for own in frame.columns if own.name not in (*required, "line")), aliases)

    @property
    def names(self) -> tuple[str, ...]:
        return *self.required, *self.optional, *self.extra

    @property
    def filled(self) -> list[str]:
        return [name for name in self.required if name not in self.may_be_blank]


@dataclass(frozen=True)
class Headings:
    """A heading that the study gives must be met to the letter, give or take case, accents and spaces."""

    exact: dict[str, str]
    usual: dict[str, str]

    @classmethod
    def of(cls, source: Source, options: FileOptions, forms: Sequence[Wanted]) -> Self:
        known = [name for form in forms for name in form.names]
        for name in options.columns.keys() - known:
            cause = f"the study maps a column {name}, which this kind of file has not"
            raise source.refusal(cause, suggest(name, known))
        mapped = {_letters(heading): name for name, heading in options.columns.items()}
        if len(mapped) < len(options.columns):
            raise source.refusal("the study maps two columns to one heading", "Give each its own, under columns")
        usual = {heading: name for form in forms for heading, name in form.aliases.items()} | {n: n for n in known}
        return cls(
            {_letters(name): name for form in forms for name in form.extra} | mapped,
            {key(own): name for key in (gist, _letters) for own, name in usual.items() if name not in options.columns},
        )

    def name(self, cell: Cell) -> str | None:
        if cell == "" or len(str(cell)) > 10 * LONGEST_VALUE:
            return None
        letters = _letters(cell)
        return self.exact.get(letters) or self.usual.get(letters) or self.usual.get(gist(cell))

    def score(self, row: Sequence[Cell]) -> tuple[int, int]:
        """How many headings are known, and how many there are."""
        return len(set(map(self.name, row)) - {None}), sum(cell != "" for cell in row)

    def positions(
        self, source: Source, line: int, header: Sequence[Cell], wanted: Wanted, options: FileOptions
    ) -> dict[str, int]:
        names = [name if name in wanted.names else None for name in map(self.name, header)]
        texts = [as_text(cell)[:LONGEST_VALUE] for cell in header]
        for name, heading in options.columns.items():
            lettered = re.fullmatch(r"(?:column )?([A-Z]{1,2})", heading)
            at = column_number(lettered[1]) if lettered else len(names)
            if name in wanted.names and name not in names and at < len(names):
                names[at] = name
        # Beside credit_step, a column "rating" is just another column.
        own = [name is not None and _letters(text) == _letters(name) for name, text in zip(names, texts, strict=True)]
        named = {name for name, exact in zip(names, own, strict=True) if exact}
        names = [name if exact or name not in named else None for name, exact in zip(names, own, strict=True)]
        others = [text for text, name in zip(texts, names, strict=True) if not name and text]
        if not any(names) and any(re.fullmatch(r"[-+]?\d[\d\s.,/-]*", text) for text in texts):
            cause = "it has no row of headings that we know, and its rows are of figures or dates"
            raise source.refusal(cause, f"Put the headings on its first line: {', '.join(wanted.required)}", [line])
        faults = []
        for name in wanted.names:
            if names.count(name) > 1:
                both = some(repr(text) for text, its in zip(texts, names, strict=True) if its == name)
                cause, remedy = f"two columns have this meaning ({both})", "Remove one, or choose it under columns"
                faults.append(Fault(source.name, cause, remedy, [line], name))
            if name in names:
                continue
            near = [other for other in others if _looks_like(other, name)]
            mapping = f'map it in the study: columns = {{ {name} = "{near[0] if near else "its heading"}" }}'
            if name not in wanted.optional or name in options.columns:
                among = some((repr(text[:40]) for text in texts if text), 15) or "none"
                cause = f"no heading is {options.columns.get(name, name)!r} among {among}"
                faults.append(Fault(source.name, cause, f"Rename the column, or {mapping}", [line], name))
            elif near:  # going on would give every row the default
                cause = f"{near[0]!r} looks like this column misspelt"
                faults.append(Fault(source.name, cause, f"Rename it, or {mapping}", [line], name))
        if faults:
            raise InputError(*faults)
        if others := [other for other in others if other != "run_id"]:  # our own exports carry one
            warn(
                say(
                    "columns-unused",
                    "{file}: these columns are not used: {columns}.",
                    file=source.name,
                    columns=some(others, 20),
                )
            )
        if renamed := [f"{name} is {text!r}" for name, text in zip(names, texts, strict=True) if name and name != text]:
            note(f"{source.name}: {'; '.join(renamed)}")
        return {name: position for position, name in enumerate(names) if name}


def gist(heading: Cell) -> str:
    """What is left of a heading without its small words: "N° de contrat" is "Numéro contrat" and "id_contrat"."""
    words = _DATE_PATTERN.sub("", plain(heading)).split("_")
    kept = [word for word in words if word not in _SMALL_WORDS] if len(words) > 1 else words
    return "".join("id" if word in _NUMBER_SIGNS else word for word in kept if word) if len(kept) > 1 else "".join(kept)


def _letters(heading: Cell) -> str:
    return plain(heading).replace("_", "")


def _looks_like(heading: str, name: str) -> bool:
    matcher = difflib.SequenceMatcher(None, plain(heading), name)
    return matcher.real_quick_ratio() >= 0.87 and matcher.ratio() >= 0.87
