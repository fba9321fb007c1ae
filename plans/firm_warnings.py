"""What a study leaves to defaults that a real firm would not have, and what its files leave out of the SCR."""

from collections.abc import Collection

import pandas as pd

from orsaflow.actuarial.assets import EQUITIES
from orsaflow.actuarial.solvency.rules import Rules
from orsaflow.errors import warn
from orsaflow.schemas.study import Study
from orsaflow.sentences import say


def warn_of_defaults(study: Study, assets: pd.DataFrame | None) -> None:
    """A zero that the study writes out is a choice, and draws no warning."""
    written = study.solvency.model_fields_set
    shares = 0 if assets is None else assets["market_value"][assets["kind"].isin(EQUITIES)].sum()
    if shares and "symmetric_adjustment" not in written:
        warn(
            say(
                "no-symmetric-adjustment",
                "The symmetric adjustment is taken as zero. Each point of it moves the equity charge by about"
                " {amount:money}, and it can reach 10 points either way. Enter EIOPA's figure for the month as"
                " solvency.symmetric_adjustment.",
                amount=shares / 100,
            ),
            first_page=True,
        )
    for book in study.books:
        if not {"annual_expense", "expense_loading"} & getattr(study, book).model_fields_set:
            warn(
                say(
                    "no-expenses",
                    "[{book}] has no expenses, so the best estimate and the SCR are too low. Enter the yearly cost of"
                    " a policy as {book}.annual_expense.",
                    book=book,
                ),
                first_page=True,
            )
    if assets is not None and "tax_rate" not in written:
        warn(
            say(
                "no-tax",
                "There is no tax: no deferred tax lowers own funds, and none absorbs a part of the SCR. Enter"
                " solvency.tax_rate and solvency.deferred_tax_liability.",
            ),
            first_page=True,
        )


def warn_of_assumptions(study: Study, all_rules: tuple[Rules, ...]) -> None:
    section = study.solvency
    if study.annuities and study.annuities.profit_sharing:
        warn(
            say(
                "no-time-value",
                "The standard formula's best estimate takes bonuses from the forward rates, so it is too low by the"
                " time value of the guarantee. The nested simulations give that value.",
            )
        )
    settled = section.given.health_catastrophe is not None or "mass_accident_ratio" in section.parameters
    if study.loans and study.loans.disability and not settled:
        warn(
            say(
                "french-mass-accident",
                "Health catastrophe risk takes the borrowers to live in France. Most other countries have a higher"
                " ratio: give it as solvency.parameters.mass_accident_ratio.",
            )
        )
    if section.tax_rate and not (section.deferred_tax_liability or section.future_profits):
        warn(
            say(
                "no-tax-adjustment",
                "The tax adjustment is zero today, since the study gives no deferred tax liability and no future"
                " profits.",
            )
        )
    for rules in all_rules:
        if abs(section.symmetric_adjustment) > (bound := rules["symmetric_adjustment_bound"]):
            warn(
                say(
                    "symmetric-adjustment-bound",
                    "The {rules} rules hold the symmetric adjustment within {bound:.0%}.",
                    rules=rules.name,
                    bound=bound,
                )
            )
    _warn_of_reinsurers(study)


def _warn_of_reinsurers(study: Study) -> None:
    treaties = {name: treaty for name, treaty in study.solvency.reinsurance if treaty}
    for name in (name for name, treaty in treaties.items() if treaty.credit_step is None):
        if study.solvency.given.default is None:
            message = say(
                "unrated-reinsurer",
                "The reinsurer of {treaty} is taken never to default, which flatters the SCR, the risk margin and the"
                " recoverables. Enter the treaty's credit_step.",
                treaty=name,
            )
        else:
            message = say(
                "unrated-reinsurer-given",
                "The risk margin and the recoverables leave out the default of the reinsurer of {treaty}, which"
                " flatters own funds. Enter the treaty's credit_step.",
                treaty=name,
            )
        warn(message, first_page=study.solvency.given.default is None)
    rated = [treaty for treaty in treaties.values() if treaty.credit_step is not None]
    if len(rated) > 1 and not all(treaty.reinsurer for treaty in rated):
        warn(
            say(
                "unnamed-reinsurers",
                "A treaty that names no reinsurer counts as having its own, which lowers the default charge if one"
                " group has several. Enter each treaty's reinsurer.",
            )
        )


def warn_of_fixed_tax(rate: float) -> None:
    warn(
        say(
            "what-if-before-tax",
            "Deferred tax stays as the study gives it when an assumption is moved. So the change in own funds is before"
            " tax, which could take up to {rate:.0%} of it, and a loss uses up none of the tax that lowers the SCR.",
            rate=rate,
        )
    )


def revalues(key: str) -> bool:
    return key.partition(".")[0] in ("basis", "curve", "annuities", "loans", "assets")


def warn_of_what_if(study: Study, changed_keys: Collection[str]) -> None:
    """A key set over the study revalues the books or the assets, but not the deferred tax that the study states."""
    revalued = any(map(revalues, changed_keys))
    if study.solvency.tax_rate and revalued and "solvency.deferred_tax_liability" not in changed_keys:
        warn_of_fixed_tax(study.solvency.tax_rate)
