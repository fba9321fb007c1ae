"""What `[estimation_risk]` asks for: which graduations to refit, and which books to value on them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from orsaflow.errors import warn
from orsaflow.plans.bases import BasisPlan
from orsaflow.schemas.study import Study
from orsaflow.schemas.study.estimation import EstimationRisk
from orsaflow.sentences import say

if TYPE_CHECKING:  # it brings scipy
    from orsaflow.plans.graduation import GraduationPlan

PAPERS_METHODS = ("brass", "bongaarts")
CHOSEN = "chosen"  # each sex's chosen table, whatever its method
RELIABLE_SAMPLES = 1000


@dataclass(frozen=True)
class ExposedBook:
    name: str
    sexes: tuple[str, ...]
    factor: float  # on q


@dataclass(frozen=True)
class EstimationPlan:
    graduation: "GraduationPlan"
    named_methods: tuple[str, ...]
    books: tuple[ExposedBook, ...]
    samples: int
    seed: int

    def methods(self, comparison: pd.DataFrame) -> list[str]:
        """By default the papers' two and those chosen; then the chosen tables, unless they are one of these."""
        chosen = {*comparison["method"][comparison["status"] == CHOSEN]}
        usual = (method for method in self.graduation.methods if method in {*PAPERS_METHODS, *chosen})
        methods = list(self.named_methods or usual)
        return methods if len(chosen) == 1 and chosen <= {*methods} else [*methods, CHOSEN]


def plan_estimation(
    study: Study, section: EstimationRisk, graduation: "GraduationPlan", bases: Mapping[str, BasisPlan]
) -> EstimationPlan:
    """The books and sexes that are valued on the experience; if none is, the first book, on every table there is."""
    on = {book: bases[study.basis_key(book)] for book in study.books}
    books = [ExposedBook(book, basis.on_experience, basis.factor) for book, basis in on.items() if basis.on_experience]
    first = study.books[0]
    if section.samples < RELIABLE_SAMPLES:
        message = say(
            "few-refits",
            "With {samples:,} refitted tables, the one-in-200 rise of the estimation risk rests on {beyond:.1f} of "
            "them: it tends to be too low, and its standard error is unreliable. Take {enough:,} or more.",
            samples=section.samples,
            beyond=section.samples / 200,
            enough=RELIABLE_SAMPLES,
        )
        warn(message)
    books = books or [ExposedBook(first, tuple(study.bases()[on[first].key].tables), 1.0)]
    return EstimationPlan(graduation, tuple(section.methods or ()), tuple(books), section.samples, study.seed)
