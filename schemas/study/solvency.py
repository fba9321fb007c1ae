"""The study's section on the standard formula."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from orsaflow.schemas.study.book import Amount, Share
from orsaflow.schemas.study.fields import File, FileOptions, Flag, Number, Rate, Section, Whole


class Given(Section):
    """Charges computed elsewhere, which replace the run's own. The report lists those that neither has."""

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


class Treaty(Section):
    credit_step: Annotated[Whole, Field(ge=0, le=6)] | None = None
    """The reinsurer's, from 0 for AAA to 6. Without it, the reinsurer is taken never to default."""
    reinsurer: str | None = None
    """Its group's name. Treaties under one name are one exposure."""
    collateral: Amount = 0
    """What it has pledged, less the market charge of those assets."""

    @model_validator(mode="after")
    def _rated(self) -> Self:
        if self.credit_step is None and (self.collateral or self.reinsurer):
            raise ValueError("the reinsurer's default cannot be computed. Add its credit_step")
        return self


class AnnuityQuotaShare(Treaty):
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


class LongevitySwap(Treaty, FileOptions):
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


class LoanQuotaShare(Treaty):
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


class Subordinated(Section):
    """Debts that count as own funds, at market value, and that are not among `other_liabilities`."""

    tier_1: Amount = 0
    """Restricted tier 1."""
    tier_2: Amount = 0
    """Tier 2."""
    tier_3: Amount = 0
    """Tier 3."""


class Solvency(Section):
    """What the standard formula needs beyond the files."""

    symmetric_adjustment: Annotated[Number, Field(ge=-0.3, le=0.3)] = 0
    """Added to the equity shocks, within each set of rules' bounds."""
    other_liabilities: Amount = 0
    """Debts other than technical provisions, deferred tax and subordinated debt."""
    receivables: Amount = 0
    """Due from policyholders and intermediaries, and not in the assets' file."""
    overdue_receivables: Amount = 0
    """The same, due from intermediaries for over three months, and not counted above."""
    foreseeable_dividends: Amount = 0
    """Still among the assets, but no longer own funds."""
    tax_rate: Share = 0
    """For the tax adjustment, and for the tax paid in the ORSA."""
    deferred_tax_liability: Number = 0
    """Today's, net of deferred tax assets; negative for an asset. It moves with net assets."""
    future_profits: Amount = 0
    """Taxable profits that the firm has shown would follow the loss, to back a new tax asset."""
    earned_premiums: tuple[Amount, Amount] | None = None
    """Gross, of the last 12 months and the 12 before, for operational risk. By default the loans' coming year."""
    parameters: dict[str, Number | dict[str, Number]] = {}
    """Your own values for parameters that the table `regulatory_parameters` marks unconfirmed."""
    subordinated: Subordinated = Subordinated()
    given: Given = Given()
    reinsurance: Reinsurance = Reinsurance()

    @model_validator(mode="after")
    def _taxed(self) -> Self:
        if (self.deferred_tax_liability or self.future_profits) and not self.tax_rate:
            raise ValueError("the tax adjustment has no rate. Add tax_rate")
        if self.deferred_tax_liability < -self.tax_rate * self.future_profits * (1 + 1e-9):
            raise ValueError("a deferred tax asset needs profits to back it. Give future_profits, or lower the asset")
        return self
