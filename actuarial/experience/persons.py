"""Several rows for one person: joined where the file says so, and allowed for where it does not."""

import numpy as np
import pandas as pd

from orsaflow.actuarial.arrays import Ints
from orsaflow.actuarial.experience.spells import DatedSpells, Spells

BEYOND_CHANCE = 5  # times the pairs of like deaths that distinct lives would give


def one_life_each(spells: Spells, person_of_row: Ints) -> Spells:
    """A person is exposed while any policy is, for the sum of their amounts, and dies once, at the first death."""
    person = person_of_row[spells.row]
    several = np.bincount(person)[person] > 1
    if not several.any():
        return spells
    place = np.flatnonzero(several)
    rows = pd.DataFrame({"person": person[place], "place": place, "joined": spells.joined[place]})
    rows["death"] = np.where(spells.died[place], spells.stop[place], np.inf)
    amount = spells.amount[place]
    moves = pd.concat(
        [
            rows.assign(time=spells.start[place], policies=1, amount=amount),
            rows.assign(time=spells.stop[place], policies=-1, amount=-amount),
        ]
    )
    held = moves.groupby(["person", "time"])[["policies", "amount"]].sum().groupby("person").cumsum().reset_index()
    held = held.join(rows.groupby("person").min(), on="person").assign(stop=np.roll(held["time"], -1))
    held = held[(held["policies"] > 0) & (held["time"] < held["death"])]
    alone = np.flatnonzero(~several)
    joined = spells.take(np.r_[alone, held["place"]])
    changes = {
        "start": held["time"],
        "stop": held["stop"],
        "joined": held["joined"],
        "died": held["stop"] == held["death"],
        "amount": held["amount"].clip(0) if spells.amounts is not None else held["amount"] * np.nan,
    }
    columns = {name: np.r_[getattr(spells, name)[alone], values] for name, values in changes.items()}
    return joined.take(np.arange(len(joined.row)), **columns)


def repeats_factor(spells: Spells) -> float:
    """Σ k² / Σ k over groups of k like deaths, which multiplies the variance of the deaths. 1 if chance explains them.

    Deaths are alike if they share their dates of birth and death, or their ages at entry and exit.
    """
    dead = spells.take(spells.died)
    keys = (dead.born, dead.stop) if isinstance(dead, DatedSpells) else (dead.start, (dead.stop - dead.start).round(9))
    deaths = pd.DataFrame(dict(zip("ab", keys, strict=True)))
    sizes = deaths.value_counts().to_numpy()
    pairs = float(sizes @ (sizes - 1))
    if not pairs:
        return 1.0
    shared = [(counts := deaths[key].value_counts().to_numpy()) @ (counts - 1.0) for key in "ab"]
    by_chance = shared[0] * shared[1] / (len(deaths) * (len(deaths) - 1))
    return 1 + pairs / len(deaths) if pairs > BEYOND_CHANCE * by_chance else 1.0
