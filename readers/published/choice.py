"""Which columns of a life table to read. One is taken only when a single reading is left."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from orsaflow.errors import InputError, name_lines, some, warn
from orsaflow.readers.cells.block import Block, Floats
from orsaflow.readers.cells.header import letters_of
from orsaflow.readers.cells.units import as_decimals, places_named, places_of
from orsaflow.readers.cells.words import plain
from orsaflow.readers.published import agreement
from orsaflow.readers.published.life_columns import MEASURES, SEX_KEYS, LifeColumn
from orsaflow.readers.published.vocabulary import COUNTS, SELECT, age_of, measure_named
from orsaflow.sentences import say

A_SCALE = "it is a scale of mortality improvements, not a mortality table", "Give it as basis.improvement"
A_SELECT_TABLE = "it is a select table, whose rates depend on the years since entry"
_FOR_TWO_SEXES = ". For a column of each sex, map male and female instead"
_SHIFTED = re.compile(r"(^|_)t[hf]v?_?00_?02.*_vie(_|$)")
_LARGEST = {"q": 1, "p": 1, "m": 3, "mu": 3}


@dataclass(frozen=True)
class Chooser:
    block: Block
    columns: Sequence[LifeColumn]
    following: dict[int, NDArray[np.intp]]  # by column of ages: the row of each row's next age, or −1

    def chosen(self) -> list[LifeColumn]:
        """All of one measure, and at most one for each sex and year."""
        candidates = [own for own in self.columns if own.mapped]
        if candidates and self.block.options.columns.keys() & set(SEX_KEYS):
            candidates = [own for own in candidates if own.sex in self.block.options.columns]
        candidates = self._of_best_measure(candidates or self._unshifted())
        by_key = defaultdict(list)
        dated = len({own.year for own in candidates}) > 1 and all(own.year for own in candidates)
        for column in candidates:
            by_key[column.sex, column.year if dated else None].append(column)
        chosen = [self._one_of(rivals) for rivals in by_key.values()]
        if not chosen[0].mapped and "[x" in str(chosen[0]) and any("+" in str(own) for own in self.columns):
            raise self._select_refusal(self.columns)
        if len({own.sex is None for own in chosen}) > 1:
            # It may be the other sex's, or under a group's name that is centred over its columns.
            if any(own.heading.spread for own in chosen) or not {"male", "female"} <= {own.sex for own in chosen}:
                raise self._several(chosen, "the header does not give every column of rates its sex")
            chosen = [replace(own, sex=own.sex or "total") for own in chosen]
        return chosen

    def decimals(self, column: LifeColumn) -> tuple[Floats, int]:
        """Its figures, and the places that their decimal mark has moved. Refused if its neighbours contradict it."""
        if column.measure == "lx":
            return self.block.figures(column.at), 0
        survivors = self._survivors(column) if column.measure == "q" else []
        figures = self.block.figures(column.at)
        fitting = [
            (places, off)
            for own in survivors
            for places in (0, 2, 3, 4, 5, 6)
            if (off := self._off(figures / 10**places, own)) is not None
        ]
        if len({places for places, _ in fitting}) == 1:
            places, off = min(fitting, key=lambda fit: int(fit[1].sum()))
            self._warn_of_misprints(off)
            return as_decimals(self.block, column.heading, places), places
        places = places_of(self.block, column.heading, str(column.measure), _LARGEST[str(column.measure)])
        rates = as_decimals(self.block, column.heading, places)
        if not places and (rates > _LARGEST[str(column.measure)]).sum() > max(1, len(rates) / 10):
            cause = f"many a figure of {column} is over 1, and its header gives no unit"
            raise self.block.refusal(cause, 'Put the unit in the heading, as in "qx (per 1,000)"', column.measure)
        if column.measure == "q" and not column.mapped and not fitting and not ((rates < 0) | (rates > 1)).any():
            self._check_against_neighbours(column, rates, survivors)
        return rates, places

    def beside(self, column: LifeColumn, *measures: str) -> list[LifeColumn]:
        """The columns of the same lives."""
        return [
            own
            for own in self.columns
            if own.measure in measures
            and own.at != column.at
            and (own.sex or "total", own.year, own.age) == (column.sex or "total", column.year, column.age)
        ]

    def _unshifted(self) -> list[LifeColumn]:
        """The French regulation prints its tables twice: as they are, and with ages shifted for annuities."""
        kept = [own for own in self.columns if not _SHIFTED.search(plain(" ".join(reversed(own.heading.texts))))]
        if len(kept) == len(self.columns) or {own.sex for own in kept} != {own.sex for own in self.columns}:
            return list(self.columns)
        file = self.block.source.name
        warn(say("vie-columns", '{file}: the "vie" columns, whose ages are shifted, are not read.', file=file))
        return kept

    def _of_best_measure(self, columns: list[LifeColumn]) -> list[LifeColumn]:
        """q before l(x), which is often rounded; but not a measure that only one of the sexes has."""
        mapped = [key for key in MEASURES if key in self.block.options.columns]
        columns = [self._settled(own, columns) for own in columns]
        offers = [[own for own in columns if own.measure == measure] for measure in mapped or MEASURES]
        if best := max(offers, key=lambda offer: len({own.sex for own in offer} & {"male", "female"}) + bool(offer)):
            if not best[0].mapped:
                self._check_meaning(best)
            return best
        unnamed = [own for own in columns if own.mapped or (own.measure is None and (own.sex or own.year))]
        return self._by_title(unnamed) if unnamed else self._refuse_for_want_of_rates(columns)

    def _settled(self, column: LifeColumn, columns: Sequence[LifeColumn]) -> LifeColumn:
        """A "death rate" is q if the survivors beside it say so. "Lx" is l(x) in France, and years lived elsewhere."""
        figures = self.block.figures(column.at)
        if column.measure == "rate" and any(self._off(figures, own) is not None for own in self._survivors(column)):
            return replace(column, measure="q")
        if column.measure == "rate" and self._ends_at_one([column]) and not self.beside(column, "q"):
            return replace(column, measure="q")
        if column.measure == "Lx" and not self.beside(column, "lx"):
            first = next(iter(figures[figures > 0]), 1.0)
            from_birth = age_of(self.block.cells(column.age)[0]) == 0
            summed = any(plain(text) in ("tx", "t_x") for own in columns for text in own.heading.texts)
            if float(f"{first:.1g}") == first or not (from_birth or summed):
                return replace(column, measure="lx")
        return column

    def _ends_at_one(self, columns: Sequence[LifeColumn]) -> bool:
        """As probabilities do, and central rates do not."""
        return all(np.nanmax(self.block.figures(own.at), initial=0) == 1 for own in columns)

    def _check_meaning(self, best: list[LifeColumn]) -> None:
        measure, letters = best[0].measure, letters_of([own.heading for own in best])
        titled = {measure_named(title, is_title=True) for title in self.block.titles}
        if measure == "mu":
            raise self._force_refusal(best)
        bare = any([plain(text) for text in own.heading.texts] == ["m"] for own in best)
        if measure == "m" and bare and "m" not in titled:
            remedy = f'Write columns = {{ m = "{letters}" }}, or {{ q = "{letters}" }}'
            raise self.block.refusal("m may be a central rate, or the men's probability of dying", remedy)
        confirmed = any(self.beside(own, "lx", "Lx", "m", "mu") for own in best)
        if measure == "q" and titled & {"m", "mu"} and "q" not in titled and not confirmed:
            raise self._rate_refusal(best, "its title speaks of central rates, and its heading of q")

    def _by_title(self, columns: list[LifeColumn]) -> list[LifeColumn]:
        """For columns that are headed only by a sex or a year."""
        block = self.block
        corner = block.headings[columns[0].age].texts
        titled = [own for text in (*corner, *block.titles) if (own := measure_named(text, is_title=True))]
        if not titled:
            names = (block.sheet.name, block.source.name.rpartition(".")[0].replace("_", " "))
            titled = [own for text in names if (own := measure_named(text, True)) in ("m", "mu", "scale")]
        words = plain(" ".join((*corner, *block.titles, block.sheet.name)))
        of_a_table = re.search("table|tafel|tavol|tabla", words)
        if "scale" in titled and not ({"q", "lx"} & set(titled) or (of_a_table and self._ends_at_one(columns))):
            raise block.source.refusal(*A_SCALE)
        measures = set(titled) & {"q", "m", "mu", "p"}
        if (start := self._start_of_falling(columns)) and not (measures and any(map(places_named, block.titles))):
            measures = {"lx"}
            counts = COUNTS.search(words) and not of_a_table
            if "lx" not in titled and not columns[0].mapped and (counts or 1 < start < 100):
                letters = letters_of([own.heading for own in columns])
                cause = "its figures fall with age, but may be life expectancies or counts rather than survivors"
                raise block.refusal(cause, f'If they are survivors, write columns = {{ lx = "{letters}" }}')
        if not columns[0].mapped:
            if measures == {"mu"}:
                raise self._force_refusal(columns)
            if len(measures) > 1 or (not measures and "rate" in titled and not self._ends_at_one(columns)):
                raise self._rate_refusal(columns, "its title does not tell probabilities from central rates")
        measure = measures.pop() if len(measures) == 1 else "q"
        if measure == "lx" and "lx" not in titled:
            warn(say("read-as-lx", "{file}: the figures are read as survivors, l(x).", file=block.source.name))
        elif measure not in titled:
            warn(say("read-as-q", "{file}: the figures are read as probabilities, q.", file=block.source.name))
        return [replace(own, measure=measure) for own in columns]

    def _start_of_falling(self, columns: Sequence[LifeColumn]) -> float | None:
        """The largest figure, if they fall with age from 1 or more, as survivors do."""
        ages = np.array([age_of(cell) for cell in self.block.cells(columns[0].age)], dtype=float)
        figures = np.array([self.block.figures(own.at) for own in columns])[:, np.argsort(ages)]
        figures = figures[:, np.isfinite(figures).any(axis=0)]
        steps, largest = np.diff(figures), float(np.nanmax(figures, initial=0))
        from_one = largest > 1 or (figures[:, :1] == 1).any()
        return largest if from_one and (steps < 0).sum() >= (steps > 0).sum() else None

    def _refuse_for_want_of_rates(self, columns: list[LifeColumn]) -> list[LifeColumn]:
        block, measures = self.block, {own.measure for own in columns}
        titled = {measure_named(title, is_title=True) for title in block.titles}
        unnamed = [own for own in columns if own.measure is None]
        if rates := [own for own in columns if own.measure == "rate"]:
            raise self._rate_refusal(rates, "the header does not tell probabilities from central rates")
        if "scale" in measures | titled:
            raise block.source.refusal(*A_SCALE)
        if len(unnamed) > 1 and self._is_select(unnamed):
            raise self._select_refusal(unnamed)
        if len(unnamed) == 1 and len(named := titled & {"q", "m"}) == 1:
            return [replace(unnamed[0], measure=named.pop())]
        cause = f"it has no column q or lx among {some(columns, 12) or 'its columns'}"
        if lived := [own.heading for own in columns if own.measure == "Lx"]:
            remedy = f'If it is the survivors and not the years lived, write columns = {{ lx = "{letters_of(lived)}" }}'
            raise block.refusal(
                f"its only column is L(x), which does not start from a round number: {some(lived)}", remedy
            )
        if not unnamed:
            raise block.refusal(cause, "Give probabilities of dying, survivors or central rates at each age")
        letter = letters_of([unnamed[0].heading])
        key = "lx" if np.nanmax(block.figures(unnamed[0].at), initial=0) > 1000 else "q"
        remedy = f'Map the column of probabilities to q, or of survivors to lx: columns = {{ {key} = "{letter}" }}'
        raise block.refusal(cause, remedy + _FOR_TWO_SEXES * (len(unnamed) > 1))

    def _one_of(self, rivals: list[LifeColumn]) -> LifeColumn:
        """Our own name for the column settles it, as does the same figure at every age."""
        ours = [own for own in rivals if own.heading.texts == (own.measure,) and own.measure == "q"]
        if len(ours) == 1 or len({(own.age, *self.block.cells(own.at)) for own in rivals}) == 1:
            return (ours or rivals)[0]
        if self._is_select(rivals):
            raise self._select_refusal(rivals)
        whose = "are of one sex" if rivals[0].sex else "could each be the table"
        alike = [own for own in self.columns if (own.measure, own.sex) == (rivals[0].measure, rivals[0].sex)]
        raise self._several(rivals if rivals[0].mapped else alike or rivals, f"several columns {whose}")

    def _several(self, rivals: Sequence[LifeColumn], cause: str) -> InputError:
        first = rivals[0]
        other = next((own for own in self.columns if own.measure == first.measure and own.sex != first.sex), None)
        if first.sex and other and other.sex:
            pairs = ", ".join(f'{own.sex} = "{letters_of([own.heading])}"' for own in (first, other))
            remedy = f"Choose, as in columns = {{ {pairs} }}"
        else:
            remedy = f'Choose, as in columns = {{ {first.measure} = "{letters_of([first.heading])}" }}{_FOR_TWO_SEXES}'
        return self.block.refusal(f"{cause}: {some(rivals, 12)}", remedy)

    def _is_select(self, columns: Sequence[LifeColumn]) -> bool:
        texts = [text for own in columns for text in own.heading.texts]
        durations = sum(text.isdecimal() and len(text) < 3 for text in texts) > 1
        words = plain(" ".join((*texts, *self.block.titles)))
        return durations or bool(SELECT.search(words)) or any("[x]" in text for text in texts)

    def _select_refusal(self, columns: Sequence[LifeColumn]) -> InputError:
        """Its last column is often printed on the row of the age at entry, which only the user can tell."""
        return self.block.refusal(
            f"{A_SELECT_TABLE} ({some(columns)})",
            "Give its ultimate rates by attained age. If one of these columns is so, beside a column of those ages, "
            f'map both: columns = {{ q = "{letters_of([columns[-1].heading])}", age = "…" }}',
        )

    def _rate_refusal(self, columns: Sequence[LifeColumn], cause: str) -> InputError:
        letters = letters_of([own.heading for own in columns])
        remedy = f'For probabilities write columns = {{ q = "{letters}" }}, and for central rates {{ m = "{letters}" }}'
        return self.block.refusal(f"{cause}: {some(columns)}", remedy)

    def _force_refusal(self, columns: Sequence[LifeColumn]) -> InputError:
        letters = letters_of([own.heading for own in columns])
        return self.block.refusal(
            f"it holds forces of mortality, at exact ages or over each year of age: {some(columns)}",
            f'For exact ages write columns = {{ mu = "{letters}" }}, and for whole years {{ m = "{letters}" }}',
        )

    def _survivors(self, column: LifeColumn) -> list[LifeColumn]:
        figures = self.block.figures(column.at)
        return [
            own
            for own in self.beside(column, "lx") or self.beside(column, "Lx")
            if agreement.can_compare(figures, self.block.figures(own.at), self.following[own.age])
        ]

    def _off(self, q: Floats, survivors: LifeColumn) -> NDArray[np.bool_] | None:
        return agreement.off_survivors(q, self.block.figures(survivors.at), self.following[survivors.age])

    def _check_against_neighbours(self, column: LifeColumn, q: Floats, survivors: list[LifeColumn]) -> None:
        rivals = [own for own in survivors if own.measure == "lx"]
        rivals += [own for own in self.beside(column, "m") if not self._fits(q, own)]
        if rivals:
            measure = rivals[0].measure
            rates = letters_of([own.heading for own in self.columns if own.measure == "q"] or [column.heading])
            others = letters_of([own.heading for own in self.columns if own.measure == measure])
            raise self.block.refusal(
                f"the figures of {column} and of {rivals[0]} are not of one table",
                f'Choose: columns = {{ q = "{rates}" }}, or {{ {measure} = "{others}" }}',
            )

    def _fits(self, q: Floats, central: LifeColumn) -> bool:
        m = self.block.figures(central.at)
        if (m > _LARGEST["m"]).mean() > 0.5:  # a commutation column, or rates in another unit
            return True
        return agreement.fits_central_rates(q, m)

    def _warn_of_misprints(self, off: NDArray[np.bool_]) -> None:
        if lines := [line for (line, _), is_off in zip(self.block.rows, off, strict=True) if is_off]:
            warn(
                say(
                    "q-off-survivors",
                    "{file}, {lines}: q is not what the survivors beside it give. q is used; check it for a misprint.",
                    file=self.block.source.name,
                    lines=name_lines(lines),
                )
            )
