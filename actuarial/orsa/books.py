"""The liabilities on each anniversary of the plan: today's books as they run off, and new business."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from orsaflow.actuarial.curve import Curve
from orsaflow.actuarial.liabilities.cover import Cover, total_outgo
from orsaflow.actuarial.liabilities.portfolio import Portfolio
from orsaflow.actuarial.liabilities.reinsurance import NO_CESSION, cede
from orsaflow.actuarial.orsa.markets import moved, spliced
from orsaflow.actuarial.orsa.plan import Plan, Product, of_year
from orsaflow.actuarial.orsa.restating import restated
from orsaflow.actuarial.orsa.stress import Stress
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.actuarial.solvency.market import Market
from orsaflow.actuarial.solvency.rules import Rules


@dataclass(frozen=True)
class Covers:
    gross: tuple[Cover, ...] = ()
    net: tuple[Cover, ...] = ()

    @classmethod
    def of(cls, books: Portfolio, copies: float = 1) -> Self:
        return cls(*(tuple(c if copies == 1 else c.scaled(copies) for c in side) for side in (books.gross, books.net)))

    def __add__(self, other: "Covers") -> "Covers":
        return Covers(self.gross + other.gross, self.net + other.net)

    def next_year(self, curve: Curve) -> "Covers":
        return Covers(*(tuple(cover.next_year(curve) for cover in side) for side in (self.gross, self.net)))


class Vintage(NamedTuple):
    """What one product sells in one year, with its treaties as they were priced."""

    year: int
    books: Portfolio
    copies: float
    premiums: float = 0  # single ones
    cash: float = 0  # the same, less acquisition costs and what the reinsurers take


class Year(NamedTuple):
    covers: Covers  # with that day's new business
    market: Market
    outgo: float = 0  # of the year that ends, valued on that day
    premiums: float = 0
    cash: float = 0
    new_business_value: float = 0


class Path:
    """Under one set of rules. `before` runs up to the stress, and `after` from that day on."""

    def __init__(self, insurer: Insurer, rules: Rules, plan: Plan, stress: Stress) -> None:
        today = insurer.under(rules)
        self._plan, self._today, self._strike = plan, today.market, stress.after_years
        self._vintages = [Vintage(0, today.portfolio, 1)]
        self.before = [Year(Covers.of(today.portfolio), today.market)]
        self.after: list[Year] = []
        self.reinsured = Covers()  # on the day of the stress, before any reinsurer fails
        calm = stress == Stress()
        for year in range(1, (plan.years if calm else self._strike) + 1):
            self.before.append(self._next(self.before[-1], year, today.market.later(year), Stress()))
        if not calm:
            extrapolation = None if today is insurer else insurer.extrapolation
            struck = moved(self.before[-1].market, stress.rates, plan.liquid, extrapolation)
            self.reinsured = covers = self._struck(stress, struck)
            self.after.append(Year(Covers(covers.gross, covers.gross) if stress.reinsurer_default else covers, struck))
            for year in range(self._strike + 1, plan.years + 1):
                self.after.append(self._next(self.after[-1], year, struck.later(year - self._strike), stress))

    def closing(self, year: int) -> Year:
        """On an anniversary, before any stress of that day."""
        return self.after[year - self._strike] if self.after and year > self._strike else self.before[year]

    def opening(self, year: int) -> Year:
        return self.after[year - self._strike] if self.after and year >= self._strike else self.before[year]

    def _next(self, last: Year, year: int, market: Market, stress: Stress) -> Year:
        curve = last.market.curve
        outgo = total_outgo(last.covers.net, curve).values(curve)[0] / curve.discount(1)
        vintages = [
            _sold(product, year, market, stress) for product in self._plan.products if of_year(year, product.volumes)
        ]
        new = sum((Covers.of(vintage.books, vintage.copies) for vintage in vintages), Covers())
        self._vintages += vintages
        cash = sum(vintage.cash for vintage in vintages)
        value = cash - total_outgo(new.net, market.curve).value(market.curve) if vintages else 0
        premiums = sum(vintage.premiums for vintage in vintages)
        return Year(last.covers.next_year(curve) + new, market, float(outgo), premiums, cash, value)

    def _struck(self, stress: Stress, market: Market) -> Covers:
        """Each vintage is valued from its own date, with the stress to come, and then aged up to the stress."""
        covers, today = Covers(), self._today
        for vintage in self._vintages:
            start, books = self._strike - vintage.year, vintage.books
            then = today.later(vintage.year)
            curve, basic = spliced(then.curve, market.curve, start), spliced(then.basic, market.basic, start)
            on = replace(then, curve=curve, basic=basic) if stress.rates else None
            aged = Covers.of(restated(books, stress, start, on), vintage.copies)
            for years in range(start):
                aged = aged.next_year(curve.later(years))
            covers += aged
        gross, net = (tuple(map(stress.remaining, side)) for side in (covers.gross, covers.net))
        return Covers(gross, net)


def _sold(product: Product, year: int, market: Market, stress: Stress) -> Vintage:
    """Annuities are priced on that day's curve and mortality, and reinsured on today's terms."""
    points, curve = product.points[min(year, len(product.points)) - 1], market.curve
    if stress.reinsurer_default:
        points, product = (
            replace(points, loans=points.loans and points.loans.unreinsured()),
            replace(product, treaties=()),
        )
    books = restated(points, stress, stress.after_years - year, market, year)
    volume = of_year(year, product.volumes)
    if loans := books.loans:
        lent = float(loans.book.loans.outstanding().sum())
        copies = volume if product.in_copies else volume / lent
        return Vintage(year, books, copies, 0, -product.acquisition_cost * copies * lent)
    cover = books.gross[0]
    price = (1 + product.margin) * cover.outgo(curve).value(curve)
    copies = volume if product.in_copies else volume / price
    cession = cede(product.treaties, cover.payments(curve), curve) if product.treaties else NO_CESSION
    cash = price * (1 - product.acquisition_cost) - cession.payable
    return Vintage(year, replace(books, cession=cession), copies, copies * price, copies * cash)
