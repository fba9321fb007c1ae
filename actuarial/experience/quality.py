"""What a certifying actuary would want to know about the lives, before trusting any rate."""

from datetime import date

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Flags, Floats, Ints
from orsaflow.errors import name_lines, some, warn
from orsaflow.sentences import say

OLDEST_PLAUSIBLE = 115
FEW_DEATHS = 5
LATE = 0.92  # of the deaths foretold; a mild winter takes off less
HEAP = 4  # times the share that one day of the year should have


def doubts(lives: pd.DataFrame, file: str, valuation: date) -> dict[str, int]:
    """Rows by kind of doubt, each with a warning. All of them count in full."""
    dated = "entry_date" in lives
    entry, leave = (lives[f"{end}_{'date' if dated else 'age'}"] for end in ("entry", "exit"))
    flagged = {"Spells that overlap another of the policy": _overlaps(lives, entry, leave, inclusive=dated)}
    if dated:
        today = pd.Timestamp(valuation)
        age = (leave.where(leave < today, today) - lives["birth_date"]).dt.days / 365.25
        far = (leave > today + pd.Timedelta(days=50 * 365)) | (entry > today + pd.Timedelta(days=365))
        flagged["Implausible dates"] = ((age > OLDEST_PLAUSIBLE) | far).to_numpy()
        flagged["Births heaped on one day of the year"] = _heaped(lives["birth_date"])
    else:
        flagged["Implausible ages"] = (leave > OLDEST_PLAUSIBLE).to_numpy()
    instant, died = (entry == leave).to_numpy(), (lives["outcome"] == "death").to_numpy()
    flagged["Deaths on entry, with hardly any exposure"] = instant & died
    for doubt, rows in flagged.items():
        if rows.any():
            lines = name_lines(lives["line"].to_numpy()[rows].tolist())
            warn(
                say(
                    "lives-doubtful",
                    "{file}, {lines}: {said_doubt}. These rows count in full.",
                    file=file,
                    lines=lines,
                    said_doubt=doubt[0].lower() + doubt[1:],
                )
            )
    if (instant & ~died).sum() > (~died).sum() / 5:
        warn(
            say(
                "exits-on-entry",
                "Alarm: in {file}, {share:.0%} of those who do not die leave as they enter. The deaths then "
                "stand against almost no exposure, and rates are too high. Check the exit column.",
                file=file,
                share=(instant & ~died).sum() / (~died).sum(),
            ),
            first_page=True,
        )
    flagged["Survivors who leave as they enter"] = instant & ~died
    return {doubt: int(rows.sum()) for doubt, rows in flagged.items()}


def doubtful_ages(raw: pd.DataFrame, ages: tuple[int, int], sex: str) -> dict[str, int]:
    """From the table of raw rates."""
    # No insured population comes near this: a Gompertz curve at about ten times today's rates.
    ceiling = np.maximum(0.1 * np.exp(0.09 * (raw["age"] - 60)), 0.05)
    excessive = raw["age"][(raw["hoem_low"] > ceiling) & (raw["deaths"] >= FEW_DEATHS)]
    if len(excessive):
        warn(
            say(
                "exposure-too-small",
                "Alarm: the {sex} deaths at ages {ages} have far too little exposure. Check the exits.",
                sex=sex,
                ages=some(excessive),
            ),
            first_page=True,
        )
    deaths = raw.set_index("age")["deaths"].reindex(range(ages[0], ages[1] + 1), fill_value=0)
    return {
        "Ages with far too little exposure for their deaths": len(excessive),
        f"Graduated ages with under {FEW_DEATHS} deaths": int((deaths < FEW_DEATHS).sum()),
    }


def years_without_deaths(exposures: pd.DataFrame) -> list[int]:
    """Years whose deaths are missing, as when an extract holds only recent lives or stops before the window ends."""
    by_age = exposures.groupby("age")[["deaths", "exposure_days"]].transform("sum")
    cells = exposures.assign(expected=exposures["exposure_days"] * by_age["deaths"] / by_age["exposure_days"])
    totals = cells.groupby("year")[["deaths", "expected"]].sum()
    years = totals.index[(totals["expected"] >= 15) & (totals["deaths"] < totals["expected"] / 4)].tolist()
    if years:
        warn(
            say(
                "years-without-deaths",
                "Alarm: the years {years} have exposure and hardly any deaths, which makes every rate too "
                "low. Set experience.start and end to the years whose deaths the file has.",
                years=some(years),
            ),
            first_page=True,
        )
    return years


def short_last_year(year: Ints, deaths: Floats, expected: Floats) -> float | None:
    """The last year's deaths over what the earlier years' level and drift foretell, if too few to be chance."""
    years, place = np.unique(year, return_inverse=True)
    died, due = np.bincount(place, deaths), np.bincount(place, expected)
    if len(years) < 3 or not died[:-1].all() or not (due > 0).all():
        return None
    logs, weights = np.log(died[:-1] / due[:-1]), died[:-1]
    centred = years - np.average(years[:-1], weights=weights)
    information = weights @ centred[:-1] ** 2
    foretold = due[-1] * np.exp(
        np.average(logs, weights=weights) + centred[-1] * (weights * centred[:-1]) @ logs / information
    )
    variance = 1 / foretold + 1 / weights.sum() + centred[-1] ** 2 / information
    ratio = float(died[-1] / foretold)
    return ratio if ratio < min(LATE, np.exp(-2.33 * np.sqrt(variance))) else None


def _overlaps(lives: pd.DataFrame, entry: pd.Series, leave: pd.Series, inclusive: bool) -> Flags:
    overlapping = np.zeros(len(lives), bool)
    policy = lives["policy"].to_numpy()
    several = np.flatnonzero((np.bincount(policy) > 1)[policy])
    spells = pd.DataFrame(
        {"policy": policy[several], "entry": entry.to_numpy()[several], "leave": leave.to_numpy()[several]}
    )
    spells = spells.set_axis(several).fillna({"leave": entry.max()}).sort_values(["policy", "entry"])
    covered = spells.groupby("policy")["leave"].cummax().groupby(spells["policy"]).shift()
    overlapping[spells.index[spells["entry"] <= covered if inclusive else spells["entry"] < covered]] = True
    return overlapping


def _heaped(births: "pd.Series[pd.Timestamp]") -> Flags:
    """Unknown birthdays are often entered as 1 January."""
    codes, distinct = pd.factorize(births)
    day = np.asarray(pd.DatetimeIndex(distinct).month * 32 + pd.DatetimeIndex(distinct).day)[codes]
    counts = np.bincount(day)
    return np.asarray((counts > HEAP * len(day) / 365 + 20)[day])
