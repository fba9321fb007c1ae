"""The study's sections on the insurer's books."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from orsaflow.schemas.study.basis import Basis
from orsaflow.schemas.study.fields import (
    OFFICIAL_TABLES,
    File,
    FileOptions,
    Flag,
    Number,
    Rate,
    Section,
    Whole,
)

Amount = Annotated[Number, Field(ge=0)]


def _decimal_share(share: float) -> float:
    if share > 1:
        raise ValueError(f"{share:g} would be a share of {share:.0%}. Write {share / 100:g} for {share:g}%")
    return share


def listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Share = Annotated[Number, Field(ge=0), AfterValidator(_decimal_share)]


class ProfitSharing(Section):
    """Each year, annuities are multiplied by 1 + max(0, share × return − technical rate) / (1 + technical rate)."""

    share: Share
    """Of the return on the assets."""
    technical_rate: Rate = 0
    """The return that the guaranteed amounts already count on."""


class Reserve(Section):
    technical_rate: Rate
    """The rate of discount."""
    basis: Basis | None = None

    def own_basis(self, best_estimate: Basis | None) -> Basis | None:
        """By default, the book's official tables bare. None where the reserve is on the best-estimate basis itself."""
        if self.basis or not best_estimate or not set(best_estimate.tables.values()) <= set(OFFICIAL_TABLES):
            return self.basis
        bare = Basis.model_validate(best_estimate.tables)
        return None if bare == best_estimate else bare


class AnnuityReserve(Reserve):
    """The statutory reserve: guaranteed payments and their loading, at a flat rate."""


class Annuities(FileOptions):
    """The annuity book."""

    file: File
    """A CSV file or a workbook, with a row for each policy."""
    annual_expense: Amount = 0
    """For each policy in force, at the end of the first year."""
    expense_inflation: Rate = 0
    """Yearly growth of that expense."""
    expense_loading: Annotated[Rate, Field(ge=0)] = 0
    """Expenses as a share of each payment, on top of those by policy."""
    revisable_share: Share = 0
    """The share of the payments that the law or a state of health can raise, for the revision shock."""
    profit_sharing: ProfitSharing | None = None
    reserve: AnnuityReserve | None = None


class LoanReserve(Reserve):
    """The statutory reserve of the death cover."""

    pure_premium_share: Share | None = None
    """The pure premium as a share of the one charged, for loans with no `pure_premium_rate` in the file."""


class Disability(FileOptions):
    """The cover that pays a loan's instalments during incapacity."""

    incidence: File
    """A table of `age`, `incidence_rate` and, if it differs, `sex`."""
    recovery: File
    """A table of `month`, `recovery_rate` and, if it differs, `age` and `sex`."""
    waiting_months: Annotated[Whole, Field(ge=0, le=24)] = 3
    """The first months of an incapacity, which are not paid."""
    longest_months: Annotated[Whole, Field(ge=1, le=120)] = 36
    """The last month of an incapacity that is paid."""

    @model_validator(mode="after")
    def _pays(self) -> Self:
        if self.waiting_months >= self.longest_months:
            raise ValueError("no month would be paid. Make longest_months greater than waiting_months")
        return self


class Loans(FileOptions):
    """Borrowers' cover."""

    file: File
    """A CSV file or a workbook, with a row for each insured borrower."""
    lapse: Annotated[
        list[Annotated[Share, Field(lt=1)]], Field(min_length=1, max_length=60), BeforeValidator(listed)
    ] = [0]
    """A yearly rate, or a list by year of seniority whose last rate goes on."""
    annual_expense: Amount = 0
    """For each loan in force, in the first year; paid by twelfths."""
    expense_inflation: Rate = 0
    """Yearly growth of that expense."""
    commission: Share = 0
    """The share of the premiums that goes to the lender."""
    premium_on_cover: Flag = False
    """Whether premium rates apply to the covered share of the capital, rather than to all of it."""
    premium_scale: dict[Annotated[int, Field(ge=0, le=120)], Annotated[Number, Field(gt=0)]] = {}
    """The tariff by lowest age, for premiums by attained age: `{ 18 = 1, 40 = 2.5 }`. Only its ratios count."""
    basis: Basis | None = None
    reserve: LoanReserve | None = None
    disability: Disability | None = None


class Assets(FileOptions):
    """The assets, at market value."""

    file: File
    """A CSV file or a workbook, with a row for each holding."""
    equity_change: Annotated[Number, Field(ge=-1, le=1)] = 0
    """A what-if: moves the price of shares, and the symmetric adjustment with it. -0.25 is a fall of a quarter."""
