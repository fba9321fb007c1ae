"""The whole longevity risk, life by life and payment by payment. It shares no code with the engine."""

import numpy as np

from support.slow_valuation import due_dates, lives_of, time_to

YEARS = 90
NOISE, LEVEL, DRIFT = 0.021, 0.006, 0.0024


def steady_filter():
    """The covariance after an update, the surprise's variance, and the gains."""
    after, move = np.eye(2), np.array([[1.0, 1.0], [0.0, 1.0]])
    for _ in range(500):
        before = move @ after @ move.T + np.diag([LEVEL**2, DRIFT**2])
        variance = before[0, 0] + NOISE**2
        gains = before[0] / variance
        after = before - np.outer(gains, before[0])
    return after, variance, gains


def trend_paths(random, horizon, count):
    """`[scenario, year]`"""
    after, variance, gains = steady_filter()
    if horizon == "one_year":
        return random.normal(0, variance**0.5, (count, 1)) * np.r_[1, gains[0] + np.arange(1, YEARS) * gains[1]]
    (level, drift), path = random.multivariate_normal([0, 0], after, count).T, []
    for _ in range(YEARS):
        level = level + drift + random.normal(0, LEVEL, count)
        drift = drift + random.normal(0, DRIFT, count)
        path.append(level + random.normal(0, NOISE, count))
    return np.transpose(path)


class SimulatedLife:
    def __init__(self, life, shift, random):
        first, lx = int(life.age), np.array(list(life.lx.values()))
        self.lived = life.age - first
        survival = (lx[1:] / lx[:-1]) ** np.exp(shift[:, : len(lx) - 1])
        self.lx = np.asfortranarray(np.pad(np.c_[np.ones(len(shift)), np.cumprod(survival, axis=1)], ((0, 0), (0, 2))))
        self.last_l = random.random(len(shift)) * self.l_at(0)

    def l_at(self, t):
        whole, part = divmod(min(self.lived + t, self.lx.shape[1] - 2), 1)
        return (1 - part) * self.lx[:, int(whole)] + part * self.lx[:, int(whole) + 1]

    def alive(self, t, known_until):
        """Whether the life is alive at t, or the probability that it will be, given what is known."""
        seen = self.l_at(min(t, known_until))
        return (seen > self.last_l) * (1 if t <= known_until else self.l_at(t) / np.maximum(seen, 1e-300))


def book_values(frame, basis, valuation, rate, shift, random, known_until, kept=lambda year: 1):
    """By scenario. A person has one life, and each of their spouses another."""
    total, simulated = np.zeros(len(shift)), {}
    for policy in frame.itertuples():
        person = policy.person_id if isinstance(policy.person_id, str) else policy.Index
        lives = []
        for role, life in enumerate(lives_of(policy, basis, valuation)):
            if (key := (person, role, life.born)) not in simulated:
                simulated[key] = SimulatedLife(life, shift, random)
            lives.append(simulated[key])
        for day, year in due_dates(policy, valuation):
            if (t := time_to(valuation, day)) > max(life.lx.shape[1] for life in lives):
                break
            paid = lives[0].alive(t, known_until)
            if policy.reversion_rate:
                paid = paid + policy.reversion_rate * (1 - paid) * lives[1].alive(t, known_until)
            amount = policy.annual_amount / policy.payments_per_year * (1 + policy.indexation) ** year
            total += paid * amount * kept(year) / (1 + rate) ** t
    return total
