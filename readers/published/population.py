"""The study's population, from whichever of its three forms it has."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from orsaflow.errors import Faults, name_lines, some, warn
from orsaflow.readers.cells.headings import CELL_HEADINGS, Wanted
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.user_table import UserTable, is_open_ended
from orsaflow.readers.cells.words import SEXES_OR_TOTAL
from orsaflow.readers.published.hmd import Kind, read_hmd, read_hmd_life_table_rates
from orsaflow.readers.published.insee import read_insee_population, read_insee_rates
from orsaflow.readers.published.publications import National, Publication, recognise
from orsaflow.schemas.inputs import POPULATION
from orsaflow.schemas.study.fields import FileOptions
from orsaflow.sentences import say

HMD_OPEN_AGE = 110
WANTED = Wanted(("age", "year", "deaths", "exposure"), ("sex",), CELL_HEADINGS)
_TO_BRING: dict[Kind, str] = {
    "deaths": "HMD's Deaths_1x1.txt",
    "exposures": "HMD's Exposures_1x1.txt",
    "rates": "HMD's Mx_1x1.txt, INSEE's table 67, or table 69's quotients or survivors",
    "weights": "HMD's Population.txt or exposures, or INSEE's table 6",
}
_INSEE_RATES = (Publication.INSEE_GROUPS, Publication.INSEE_QUOTIENTS, Publication.INSEE_SURVIVORS)


def read_population(sources: Mapping[str, Source], options: FileOptions) -> pd.DataFrame:
    """`sources` are the files of the study's `[population]`, by key."""
    if "file" in sources:
        return read_tidy_population(sources["file"], options)
    files, faults = {}, Faults()
    for kind in _TO_BRING:
        if kind in sources:
            with faults.gather():
                files[kind] = read_national(sources[kind], kind)
    faults.refuse()
    first, *second = files
    names = [file.population for file in files.values()]
    if second and _differ(*names):
        raise sources[second[0]].refusal(
            f"it and {sources[first].name} are of different populations ({'; '.join(map(str, names[::-1]))})",
            "Take both files from one population",
        )
    if first == "deaths":
        frame = _from_counts(files["deaths"].values, files["exposures"].values, sources)
        if None in names:
            _check_generations(frame, sources)
    else:
        frame = _from_rates(files["rates"], files["weights"].values if second else None, sources)
    cells = frame.reset_index()
    return POPULATION.conform(cells.assign(open_ended=cells["age"] == HMD_OPEN_AGE))


def read_national(source: Source, kind: Kind) -> National:
    """One file of HMD or INSEE."""
    source.limit("a published file")
    publication = recognise(source)
    if kind == "rates" and publication in _INSEE_RATES:
        rates = read_insee_rates(source, publication)
        if rates.age_reached:
            warn(
                say(
                    "population-age-reached",
                    "{file} counts the age reached in the year, so its lives are on average half a year "
                    "younger than at that completed age. Bands and fitted ages follow that definition.",
                    file=source.name,
                )
            )
        return rates
    if kind == "rates" and publication is Publication.HMD_LIFE_TABLE:
        return read_hmd_life_table_rates(source)
    if kind == "weights" and publication is Publication.INSEE_POPULATION:
        return read_insee_population(source)
    if publication is Publication.HMD_FIGURES or (publication is None and source.is_text):
        return read_hmd(source, kind)
    if publication:
        raise publication.refusal(source, _TO_BRING[kind])
    remedy = f"Give {_TO_BRING[kind]}; a table of your own goes under file"
    raise source.refusal("it is not a file of HMD's or INSEE's, or has lost its titles", remedy)


def _differ(first: str | None, second: str | None) -> bool:
    """HMD's France is INSEE's metropolitan one."""
    if first is None or second is None:
        return False
    if "France, metropolitan" in (first, second):
        return first.partition(",")[0] != second.partition(",")[0]
    return first.casefold() != second.casefold()


def _check_generations(frame: pd.DataFrame, sources: Mapping[str, Source]) -> None:
    """For files with no title. The old hardly migrate, so each generation must shrink by its deaths."""
    now = frame.loc["total"].query("80 <= age < 95")
    later = frame.loc["total"].rename(index=lambda value: value - 1).reindex(now.index)
    both = pd.DataFrame({"lost": now["exposure"] - later["exposure"], "died": (now["deaths"] + later["deaths"]) / 2})
    years = both.dropna().groupby("year").sum().query("lost > 0")
    if (gap := (years["died"] / years["lost"] - 1).abs().median()) > 0.15:
        raise sources["exposures"].refusal(
            f"from age 80, what its generations lose in a year is typically {gap:.0%} away from the deaths in "
            f"{sources['deaths'].name}, so the two are of different populations",
            "Take both files from one population, with their titles",
        )


def read_tidy_population(source: Source, options: FileOptions) -> pd.DataFrame:
    table = UserTable(source, options, WANTED)
    sex = table.choice("sex", SEXES_OR_TOTAL, "Write male, female or total") if "sex" in table else "total"
    cells = pd.DataFrame(
        {
            "age": table.number(POPULATION["age"], open_ended=True),
            "year": table.number(replace(POPULATION["year"], low=1700, high=2200)),
            "sex": sex,
            "open_ended": np.asarray(table.recoded("age", lambda cell: str(is_open_ended(cell))) == "True"),
            "deaths": table.number(POPULATION["deaths"], required=False),
            "exposure": table.number(POPULATION["exposure"], required=False),
        }
    )
    table.reject(cells["sex"].isna(), "sex", "the cell is blank", "Fill it in")
    table.reject_repeats(
        cells[["age", "year", "sex"]], "Keep one row for each; if they are two sexes, add a column sex"
    )
    cells = table.finish(cells)
    blank = cells[["deaths", "exposure"]].isna().any(axis=1)
    table.warn_of(cells, blank, say("cell-missing", "deaths or exposure is blank, so the cell counts as missing"))
    unexposed = (cells["deaths"] > 0) & (cells["exposure"] == 0)
    if unexposed.any():
        _warn_of_unexposed(
            say("file-lines", "{file}, {lines}", file=source.name, lines=name_lines(cells["line"][unexposed].tolist())),
            cells[unexposed],
        )
    cells = cells.set_index(["sex", "year", "age"]).sort_index()
    return POPULATION.conform(
        _with_rates(cells["deaths"], cells["exposure"], source).join(cells["open_ended"]).reset_index()
    )


def _from_counts(
    deaths: "pd.Series[float]", exposure: "pd.Series[float]", sources: Mapping[str, Source]
) -> pd.DataFrame:
    years = [set(values.index.get_level_values("year")) for values in (deaths, exposure)]
    if not years[0] & years[1]:
        raise sources["exposures"].refusal(f"it shares no year with {sources['deaths'].name}", "Download both again")
    if lonely := sorted(years[0] ^ years[1]):
        warn(
            say(
                "years-unmatched",
                "The deaths and the exposures do not both have {years}, so those years are not used.",
                years=some(lonely),
            )
        )
    frame = _with_rates(deaths, exposure, sources["deaths"])
    frame = frame[~frame.index.get_level_values("year").isin(lonely)]
    if len(unexposed := frame.query("deaths > 0 and exposure == 0 and sex != 'total'")):
        _warn_of_unexposed(sources["deaths"].name, unexposed.reset_index())
    return frame


def _warn_of_unexposed(place: str, cells: pd.DataFrame) -> None:
    warn(
        say(
            "deaths-unexposed",
            "{place}: deaths with no exposure, {deaths:,.1f} in all, the first at age {age:.0f} in {year:.0f}. "
            "No rate can be had there.",
            place=place,
            deaths=cells["deaths"].sum(),
            age=cells["age"].iloc[0],
            year=cells["year"].iloc[0],
        )
    )


def _with_rates(deaths: "pd.Series[float]", exposure: "pd.Series[float]", source: Source) -> pd.DataFrame:
    frame = pd.DataFrame({"deaths": deaths, "exposure": exposure})
    if frame["deaths"].sum() >= frame["exposure"].sum():
        raise source.refusal(
            "there are as many deaths as years of exposure, or more", "Check that the two are not swapped"
        )
    return frame.assign(rate=frame["deaths"] / frame["exposure"].where(frame["exposure"] > 0))


def _from_rates(national: National, people: "pd.Series[float] | None", sources: Mapping[str, Source]) -> pd.DataFrame:
    rates = national.values
    frame = pd.DataFrame({"rate": rates})
    if people is None:
        return frame
    counts = people.rename("exposure").reset_index()
    if national.age_reached:
        # Whoever is x on 1 January reaches x + 1 in the year. Last year's births stand in for this year's.
        counts = pd.concat([counts[counts["age"] == 0], counts.assign(age=counts["age"] + 1)])
    starts = np.unique(rates.index.get_level_values("age"))
    counts = counts[counts["age"] >= starts[0]]
    counts["age"] = starts[np.searchsorted(starts, counts["age"], side="right") - 1]
    exposure = counts.groupby(["sex", "year", "age"])["exposure"].sum(skipna=False)
    weighed = frame.index.get_level_values("year").isin(counts["year"])
    if not weighed.any():
        raise sources["weights"].refusal(
            f"it shares no year with {sources['rates'].name}", "Give weights for those years"
        )
    # Ages above the weights' open group have no weight of their own.
    frame["exposure"] = exposure.reindex(frame.index, fill_value=0).where(weighed)
    # HMD gives no rate where nobody is exposed, though someone may have been counted on 1 January.
    nobody = frame["rate"].isna() & (frame["exposure"] < 10)
    frame.loc[nobody, "exposure"] = 0
    return frame.assign(deaths=(frame["rate"] * frame["exposure"]).mask(nobody, 0))
