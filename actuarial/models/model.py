"""A model is a declaration: a link, terms and constraints."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from orsaflow.actuarial.arrays import Floats
from orsaflow.errors import OrsaflowError, suggest

AgeFunction = Callable[[Floats], ArrayLike]


@dataclass(frozen=True)
class Constraint:
    """The sum of a term's values, each times its centred age, year or cohort to `power`, equals `total`."""

    term: str  # a, b, k1, k2... or g
    power: int = 0
    total: float = 0


@dataclass(frozen=True)
class Model:
    """link(rate) = a(x) + Σ f_i(x) k_i(t) + g(t − x).

    `period` maps a label for each f_i to its function of the fitted ages. None stands for the one function,
    b, that is fitted. The constraints must pick one set of parameters without moving any fitted rate.
    """

    name: str
    link: Literal["log", "logit"]  # log m with Poisson deaths, or logit q with binomial ones
    period: Mapping[str, AgeFunction | None]
    level: bool = True  # whether there is an a(x)
    cohort: bool = False
    constraints: Sequence[Constraint] = ()
    method: Literal["likelihood", "svd"] = "likelihood"

    def __post_init__(self) -> None:
        shapes = list(self.period.values())
        if self.link not in ("log", "logit") or not shapes or shapes.count(None) > 1:
            raise OrsaflowError(
                f"{self.name} needs a log or logit link, and period terms of which one at most is None."
            )
        if self.method == "svd" and (self.link, shapes, self.level, self.cohort) != ("log", [None], True, False):
            raise OrsaflowError(f"{self.name} cannot be fitted by SVD, which is for log m = a + b k alone.")
        for constraint in self.constraints:
            if constraint.term not in self.terms:
                raise OrsaflowError(
                    f"{self.name} has no term {constraint.term}. {suggest(constraint.term, self.terms)}."
                )

    @property
    def indices(self) -> list[str]:
        return [f"k{number}" for number in range(1, len(self.period) + 1)]

    @property
    def index_of_b(self) -> str:
        return self.indices[list(self.period.values()).index(None)]

    @property
    def terms(self) -> list[str]:
        return ["a"] * self.level + ["b"] * (None in self.period.values()) + self.indices + ["g"] * self.cohort

    @property
    def formula(self) -> str:
        period = [f"{label} {k}(t)".removeprefix("1 ") for label, k in zip(self.period, self.indices, strict=True)]
        terms = ["a(x)"] * self.level + period + ["g(t − x)"] * self.cohort
        return f"{'log m' if self.link == 'log' else 'logit q'} = {' + '.join(terms)}"
