"""The study's section on the standard formula."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from orsaflow.schemas.study.book import Amount, Share
from orsaflow.schemas.study.fields import File, FileOptions, Flag, Number, Rate, Section, Whole


class Given(Section):
    """Charges computed elsewhere. Those left out are taken as zero, and the report says so."""

    default: Amount | None = None
    """Counterparty default, reinsurers' included."""
    concentration: Amount | None = None
    """Market risk concentrations."""
    currency: Amount | None = None
    """Currency risk."""
    non_life: Amount | None = None
    """Non-life underwriting."""
    health_non_slt: Amount | None = None
    """Health underwriting that is not similar to life."""
    health_catastrophe: Amount | None = None
    """Health catastrophe."""
    intangible_assets: Amount | None = None
    """Their value, not their charge."""


class AnnuityQuotaShare(Section):
    """The reinsurer takes a share of every payment, for a single premium."""

    share: Share
    """The share ceded."""
    loading: Rate
    """The premium is the best estimate of what is ceded, plus this share of it."""
    paid: Flag = False
    """Whether the premium has already left the assets. If not, it is a debt."""


class BeyondDuration(AnnuityQuotaShare):
    """The reinsurer takes the payments after some years, for a single premium."""

    share: Share = 1
    """The share ceded, of what a quota share leaves."""
    years: Annotated[Whole, Field(ge=1, le=100)]
    """The years that the insurer keeps, from the valuation date."""


class LongevitySwap(FileOptions):
    """The actual payments, exchanged as they fall due for a fixed leg."""

    share: Share
    """The share exchanged, of what the other treaties leave."""
    fee: Rate | None = None
    """For a swap struck today, whose fixed leg is today's expected payments plus this share of them."""
    fixed_leg: File | None = None
    """For a swap in force: a table of `date` and `amount`, the whole sum that the insurer pays, fee included."""

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if (self.fee is None) == (self.fixed_leg is None):
            raise ValueError("a swap has one price. Give fixed_leg if it is in force, or fee to strike it today")
        return self


class LoanQuotaShare(Section):
    """The reinsurer takes a share of the premiums and claims of borrowers' cover."""

    share: Share
    """The share ceded."""
    commission: Share = 0
    """The share of the ceded premiums that the reinsurer gives back."""


class Reinsurance(Section):
    """Treaties, applied in this order."""

    annuity_quota_share: AnnuityQuotaShare | None = None
    beyond_duration: BeyondDuration | None = None
    longevity_swap: LongevitySwap | None = None
    loan_quota_share: LoanQuotaShare | None = None


class Solvency(Section):
    """What the standard formula needs beyond the files."""

    symmetric_adjustment: Annotated[Number, Field(ge=-0.3, le=0.3)] = 0
    """Added to the equity shocks, within each set of rules' bounds."""
    other_liabilities: Amount = 0
    """Debts other than technical provisions and deferred tax."""
    tax_rate: Share = 0
    """For the tax adjustment, and for the tax paid in the ORSA."""
    deferred_tax_liability: Amount = 0
    """Net of deferred tax assets. It lowers own funds, and a loss can use it up."""
    future_profits: Amount = 0
    """Taxable profits that the firm has shown would follow the loss, to back a new tax asset."""
    earned_premiums: tuple[Amount, Amount] | None = None
    """Gross, of the last 12 months and the 12 before, for operational risk. By default the loans' coming year."""
    parameters: dict[str, Number | dict[str, Number]] = {}
    """Your own values for parameters that the table `regulatory_parameters` marks unconfirmed."""
    given: Given = Given()
    reinsurance: Reinsurance = Reinsurance()

    @model_validator(mode="after")
    def _taxed(self) -> Self:
        if (self.deferred_tax_liability or self.future_profits) and not self.tax_rate:
            raise ValueError("the tax adjustment has no rate. Add tax_rate")
        return self
