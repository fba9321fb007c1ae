"""A model laid on a grid: where each term sits in the vector of parameters, and the derivatives.

A cell depends on one value of each term, so the information matrix is added up from a few products for
each cell, and no design matrix is formed.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from orsaflow.actuarial.arrays import Flags, Floats, Ints
from orsaflow.actuarial.models.links import LINKS
from orsaflow.actuarial.models.model import Model


class Terms(NamedTuple):
    """Views of several sets of parameters, along a first axis. An absent term is zero, or empty."""

    level: Floats  # [set, age]
    loadings: Floats  # [set, age, index]
    indices: Floats  # [set, index, year]
    cohort: Floats  # [set, cohort]


class Design:
    def __init__(self, model: Model, ages: Ints, years: Ints, weighted: Flags, anchors: Ints | None = None) -> None:
        """`anchors` are the cohorts that the constraints on g bind; by default, all."""
        self.model, self.link = model, LINKS[model.link]
        self.ages, self.years, self.weighted = ages, years, weighted
        self._age, self._year = np.nonzero(weighted)
        born = years - ages[:, None]
        self.cohorts: Ints = np.unique(born[weighted]) if model.cohort else np.zeros(0, np.int64)
        self._cohort_grid = np.searchsorted(self.cohorts, born).clip(max=len(self.cohorts) - 1)

        self._anchors = self.cohorts if anchors is None else anchors
        axes = {"a": (ages, self._age), "b": (ages, self._age), "k": (years, self._year)}
        axes["g"] = (self.cohorts, self._cohort_grid[weighted])
        self.labels = {term: axes[term[0]][0] for term in model.terms}
        ends = np.cumsum([len(labels) for labels in self.labels.values()])
        self.size = int(ends[-1])
        self.slices = {
            term: slice(end - len(self.labels[term]), end) for term, end in zip(model.terms, ends, strict=True)
        }
        self.positions = np.array([self.slices[term].start + axes[term[0]][1] for term in model.terms])  # [term, cell]

        shapes = list(model.period.values())
        self._fitted_loading = shapes.index(None) if None in shapes else None
        x = ages.astype(np.float64)
        self._loadings = np.transpose([np.broadcast_to(shape(x) if shape else 0.0, x.shape) for shape in shapes])
        self._indices = slice(self.slices["k1"].start, self.slices[model.indices[-1]].stop)

    def terms(self, parameters: Floats) -> Terms:
        """From `parameters[set, :]`."""
        sets = len(parameters)
        loadings = np.repeat(self._loadings[None], sets, axis=0)
        if self._fitted_loading is not None:
            loadings[:, :, self._fitted_loading] = parameters[:, self.slices["b"]]
        return Terms(
            parameters[:, self.slices["a"]] if self.model.level else np.zeros((sets, len(self.ages))),
            loadings,
            parameters[:, self._indices].reshape(sets, -1, len(self.years)),
            parameters[:, self._indices.stop :],
        )

    def predictor(self, terms: Terms) -> Floats:
        """`[set, age, year]`. It means nothing in a cell whose cohort has no weight."""
        predictor = combine(terms.level, terms.loadings, terms.indices)
        if self.model.cohort:
            predictor += terms.cohort[:, self._cohort_grid]
        return predictor

    def score(self, terms: Terms, residuals: Floats) -> Floats:
        """The log-likelihood's gradient, from observed less expected deaths, `[set, age, year]`."""
        sets = len(residuals)
        parts = [residuals.sum(axis=2)] if self.model.level else []
        if self._fitted_loading is not None:
            parts.append((residuals @ terms.indices[:, self._fitted_loading, :, None])[:, :, 0])
        parts.append((terms.loadings.transpose(0, 2, 1) @ residuals).reshape(sets, -1))
        if self.model.cohort:
            parts.append((self._by_cohort @ residuals.reshape(sets, -1).T).T)
        return np.concatenate(parts, axis=1)

    def information(self, terms: Terms, variances: Floats, residuals: Floats | None = None) -> Floats:
        """The upper triangle of Fisher's information for one set; with residuals, of the observed one."""
        ones = np.ones(len(self._age))
        slopes = [ones] * self.model.level
        if self._fitted_loading is not None:
            slopes.append(terms.indices[0, self._fitted_loading][self._year])
        slopes += [*terms.loadings[0].T[:, self._age], *[ones] * self.model.cohort]
        first, second, places = self._pairs
        weighted, products = variances[self.weighted], np.empty((len(first), len(ones)))
        for row, one, other in zip(products, first, second, strict=True):
            np.multiply(weighted * slopes[one], slopes[other], out=row)
        if residuals is not None and self._fitted_loading is not None:
            b = self.model.terms.index("b")
            products[(first == b) & (second == b + 1 + self._fitted_loading)] -= residuals[self.weighted]
        total = np.bincount(places, products.ravel(), self.size**2)
        return np.asarray(total, dtype=np.float64).reshape(self.size, self.size)

    @cached_property
    def constraints(self) -> tuple[Floats, Floats]:
        """The rows and totals of `rows @ parameters = totals`."""
        rows = np.zeros((len(self.model.constraints), self.size))
        for row, constraint in zip(rows, self.model.constraints, strict=True):
            labels = self.labels[constraint.term]
            bound = np.isin(labels, self._anchors) if constraint.term == "g" else np.ones(len(labels), bool)
            row[self.slices[constraint.term]] = bound * (labels - labels[bound].mean()) ** constraint.power
        return rows, np.array([constraint.total for constraint in self.model.constraints], dtype=np.float64)

    @cached_property
    def _pairs(self) -> tuple[Ints, Ints, Ints]:
        first, second = np.triu_indices(len(self.positions))
        return first, second, (self.positions[first] * self.size + self.positions[second]).ravel()

    @cached_property
    def _by_cohort(self) -> sparse.csr_array:
        cells = np.flatnonzero(self.weighted)
        where = (self._cohort_grid[self.weighted], cells)
        return sparse.csr_array((np.ones(len(cells)), where), shape=(len(self.cohorts), self.weighted.size))


def combine(level: Floats, loadings: Floats, indices: Floats) -> Floats:
    """a(x) + Σ f_i(x) k_i(t), as `[set, age, year]`."""
    predictor = loadings * indices if loadings.shape[2] == 1 else loadings @ indices  # matmul is slow on one index
    predictor += level[:, :, None]
    return predictor
