"""What each person costs for each way in which they and their spouses can die.

The engine's weights multiply survivors, l(x + j). One life's own l is 1 until it dies and 0 afterwards, so the same
weights give what is paid for each year of age at death, on average over the day of death.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import sparse

from orsaflow.actuarial.arrays import Flags, Floats, Ints, tail_sums
from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.annuities import AnnuityBook
from orsaflow.actuarial.liabilities.pooled import retained_weights
from orsaflow.actuarial.liabilities.streams import Streams, by_cohort
from orsaflow.actuarial.longevity.components import ONE_YEAR, RUN_OFF

DEAD, ALIVE = 0, 1  # the outcomes of one year
GAPS = np.arange(-2, 3)  # the annuitant's outcome less the spouse's. Further apart, only the first death matters


def people_of(policies: pd.DataFrame) -> Ints:
    """Each policy's person, numbered in order of appearance. With no `person_id`, a policy is a person."""
    named = pd.factorize(policies["person_id"])[0] if "person_id" in policies else np.full(len(policies), -1)
    return np.asarray(pd.factorize(np.where(named >= 0, named, -1 - np.arange(len(policies))))[0], dtype=np.int64)


class Lives(NamedTuple):
    """The annuitants, one for each person, and then their spouses."""

    cohort: Ints
    fraction: Floats
    partner: Ints  # of each spouse

    @property
    def people(self) -> int:
        return len(self.cohort) - len(self.partner)

    @property
    def person(self) -> Ints:
        return np.asarray(np.r_[np.arange(self.people), self.partner])

    def dying(self, q: Floats) -> Floats:
        """`[life, ...]`: the probability of dying within a year, from `q[j, cohort, ...]`."""
        first, second = q[0, self.cohort], q[min(1, len(q) - 1), self.cohort]
        lived = self.fraction.reshape(-1, *[1] * (q.ndim - 2))
        return np.asarray(((1 - lived) * first + lived * (1 - first) * second) / (1 - lived * first))


@dataclass(frozen=True)
class Outcomes:
    """A person costs `single` for each of their lives, and `joint` for each spouse.

    An outcome is DEAD or ALIVE over one year, and the year of age at death over the run-off.
    """

    lives: Lives
    probability: Floats  # [life, outcome]
    single: Floats  # [life, outcome]
    joint: Floats  # [spouse, gap, the lower outcome of the two]

    def cumulants(self) -> Floats:
        """`[3, person]`: the mean, the variance and the third central moment of each person's cost."""
        people, given = self.lives.people, np.zeros((3, self.lives.people, self.single.shape[1]))
        given[0] = self.single[:people]
        for order, of_spouses in zip(given, self._of_spouses(), strict=True):
            _add_rows(order, self.lives.partner, of_spouses)  # given the annuitant's outcome, they are independent

        def expected(values: Floats) -> Floats:
            return np.asarray(np.einsum("pj,pj->p", self.probability[:people], values))

        mean = expected(given[0])
        gap = given[0] - mean[:, None]
        variance = expected(given[1] + gap * gap)
        return np.stack([mean, np.maximum(variance, 0), expected(given[2] + gap * (3 * given[1] + gap * gap))])

    def _of_spouses(self) -> tuple[Floats, Floats, Floats]:
        """The cumulants of what each spouse adds, `[spouse, the annuitant's outcome]`."""
        chance, single = self.probability[self.lives.people :], self.single[self.lives.people :]
        long_after, just_after, together, just_before, long_before = self.joint.transpose(1, 0, 2)  # the spouse dies
        near = [
            (_moved(chance, 1), _moved(single + just_before, 1)),
            (chance, single + together),
            (_moved(chance, -1), _moved(single, -1) + just_after),
        ]
        early, late = chance, chance
        tails, moments = [_moved(tail_sums(chance), -2)], []
        for _ in range(3):
            early, late = early * (single + long_before), late * single
            near = [(weighted * cost, cost) for weighted, cost in near]
            tails.append(_moved(tail_sums(late), -2))
            moments.append(_moved(np.cumsum(early, axis=1), 2) + sum(weighted for weighted, _ in near))
        # The powers of (single + long_after), summed over the spouse's later outcomes.
        first = moments[0] + tails[1] + long_after * tails[0]
        second = moments[1] + tails[2] + long_after * (2 * tails[1] + long_after * tails[0])
        third = (
            moments[2] + tails[3] + long_after * (3 * tails[2] + long_after * (3 * tails[1] + long_after * tails[0]))
        )
        return first, second - first * first, third - first * (3 * second - 2 * first * first)


@dataclass(frozen=True)
class People:
    """A book, person by person. Policies of one person that name the same spouse share that life too."""

    book: AnnuityBook
    q: Floats
    curve: Curve
    retained: Floats | None
    of_policy: Ints
    lives: Lives
    life_of_stream: Ints  # for `book.one_life`
    spouse_of_policy: Ints  # a life, or −1

    @classmethod
    def of(cls, book: AnnuityBook, q: Floats, curve: Curve, person: Ints, retained: Floats | None = None) -> Self:
        one, two, people = book.one_life, book.two_lives, int(person.max()) + 1
        spouses = pd.DataFrame({"person": person[two.policy], "cohort": two.cohort[:, 1], "lived": two.fraction[:, 1]})
        spouse_of_policy = np.full(len(person), -1)
        spouse_of_policy[two.policy] = people + spouses.groupby(list(spouses), sort=False).ngroup().to_numpy()
        # Each policy's annuitant comes before its spouse, for payments and for expenses alike.
        is_spouse = pd.DataFrame({"policy": one.policy, "expense": one.is_expense}).duplicated().to_numpy()
        life = np.where(is_spouse, spouse_of_policy[one.policy], person[one.policy])
        first = np.unique(life, return_index=True)[1]
        lives = Lives(one.cohort[first, 0], one.fraction[first, 0], person[one.policy[first[people:]]])
        return cls(book, q, curve, retained, person, lives, life, spouse_of_policy)

    def outcomes(self, chosen: Flags) -> dict[str, Outcomes]:
        """Of some people, by horizon."""
        included = chosen[self.lives.person]
        place = np.cumsum(included) - 1
        partner = self.lives.partner[included[self.lives.people :]]
        lives = Lives(self.lives.cohort[included], self.lives.fraction[included], place[partner])
        count, spouses, years = len(lives.cohort), len(partner), len(self.q)

        survivors = by_cohort(self.q)
        alive = survivors[lives.cohort] / (1 - lives.fraction * self.q[0, lives.cohort])[:, None]
        dying = lives.dying(self.q)
        # A life's three l of the first year, given that it dies in that year, and given that it does not.
        if_dead = (alive[:, :3] - (1 - dying)[:, None]) / np.where(dying > 0, dying, 1)[:, None]
        first_year = np.stack([if_dead, np.ones_like(if_dead)], axis=1)
        per_survivor = 1 / np.where(dying < 1, 1 - dying, 1)

        year_single, year_joint = np.zeros((count, 2)), np.zeros((spouses, 4))
        single, joint = np.zeros((count, years + 2)), np.zeros((spouses, len(GAPS), years + 2))
        for life, batch, weights in self._weights(chosen):
            life, span = place[life], weights.shape[2]
            later = np.einsum("sby,sby->s", weights[:, :, 1:], batch.survival(survivors, span)[0][:, :, 1:])
            later *= per_survivor[life].prod(axis=1)
            if batch.lives == 1:
                in_a_year = np.einsum("sob,sb->so", first_year[life[:, 0]], weights[:, :, 0])
                in_a_year[:, ALIVE] += later
                _add_rows(year_single, life[:, 0], in_a_year)
                _add_rows(single, life[:, 0], _by_last_year_needed(weights))
            else:
                both = first_year[life[:, 0]] @ weights[:, :, 0].reshape(-1, 3, 3) @ first_year[life[:, 1]].mT
                both[:, ALIVE, ALIVE] += later
                _add_rows(year_joint, life[:, 1] - lives.people, both.reshape(-1, 4))
                by_gap = (_DELAYS @ weights).reshape(len(weights), len(GAPS), 3, span)
                _add_rows(joint, life[:, 1] - lives.people, _by_last_year_needed(by_gap))

        single, joint = np.cumsum(single[:, :years], axis=1), np.cumsum(joint[:, :, :years], axis=2)
        to_live = 1 - lives.fraction  # a life that dies in the year of age under way is still alive today
        single[:, 0] /= to_live
        joint[:, GAPS <= 0, 0] /= to_live[lives.partner, None]
        joint[:, GAPS >= 0, 0] /= to_live[lives.people :, None]
        alive[:, 0] = 1
        by_gap = np.zeros((spouses, len(GAPS), 2))
        by_gap[:, [2, 1, 3, 2], [DEAD, DEAD, DEAD, ALIVE]] = year_joint
        return {
            ONE_YEAR: Outcomes(lives, np.c_[dying, 1 - dying], year_single, by_gap),
            RUN_OFF: Outcomes(lives, -np.diff(alive[:, : years + 1]), single, joint),
        }

    def _weights(self, chosen: Flags) -> Iterator[tuple[Ints, Streams, Floats]]:
        """Batches of the chosen people's streams, with their lives and their weights."""
        one, two = self.book.one_life, self.book.two_lives
        couples = np.c_[self.of_policy[two.policy], self.spouse_of_policy[two.policy]]
        for streams, lives in ((one, self.life_of_stream[:, None]), (two, couples)):
            theirs = np.flatnonzero(chosen[self.of_policy[streams.policy]])
            for rows, batch, years in streams.take(theirs).batches(self.q):
                yield lives[theirs[rows]], batch, retained_weights(self.book, batch, self.curve, years, self.retained)


def _delays() -> Floats:
    """`[gap and delay, blend]`: a couple's weight of year k is paid if the first to die lives to k + delay."""
    annuitant, spouse = np.divmod(np.arange(9), 3)
    delay = np.maximum(annuitant - np.maximum(GAPS, 0)[:, None], spouse - np.maximum(-GAPS, 0)[:, None])
    return np.asarray(delay[:, None] == np.arange(3)[:, None], dtype=np.float64).reshape(-1, 9)


_DELAYS = _delays()


def _by_last_year_needed(weights: Floats) -> Floats:
    """From `[..., delay, year]` to `[..., year + delay]`."""
    years = weights.shape[-1]
    added = np.zeros((*weights.shape[:-2], years + 2))
    for delay in range(3):
        added[..., delay : delay + years] += weights[..., delay, :]
    return added


def _add_rows(total: Floats, rows: Ints, values: Floats) -> None:
    """As `np.add.at`, which is slow on rows. The last axis of `values` may be the shorter."""
    if len(rows):
        present, position = np.unique(rows, return_inverse=True)
        adder = sparse.csr_array((np.ones(len(rows)), (position, np.arange(len(rows)))))
        total[present, ..., : values.shape[-1]] += np.asarray(adder @ values.reshape(len(rows), -1)).reshape(
            -1, *values.shape[1:]
        )


def _moved(values: Floats, later: int) -> Floats:
    """Each row, moved by some outcomes and filled with zeros."""
    padded = np.pad(values, ((0, 0), (2, 2)))
    return padded[:, 2 - later : 2 - later + values.shape[1]]
