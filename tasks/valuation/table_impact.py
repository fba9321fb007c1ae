"""What a mortality table is worth: the books by band, and the whole position, on each basis."""

from dataclasses import replace

import numpy as np
import pandas as pd

from orsaflow.actuarial.liabilities.bands import annuities_by_band, annuity_reserves, loans_by_policy
from orsaflow.actuarial.liabilities.reinsurance import NO_CESSION, Cession
from orsaflow.actuarial.liabilities.valuation import Valuation
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, result_table, results
from orsaflow.tasks.valuation.books import ValuedBook, ValuedLoanBook


@step("Tabulate the books on the basis {name}")
def tabulate_basis(
    insurer: Insurer,
    policies: pd.DataFrame | None,
    annuities: ValuedBook | None,
    loans: ValuedLoanBook | None,
    name: str,
    compared: bool,
) -> Tables:
    """`insurer` is on the study's basis, which gave the treaties their terms. `compared` adds the whole position."""
    rebased = replace(insurer, portfolio=replace(insurer.portfolio, annuities=annuities, loans=loans))
    priced_on = insurer.portfolio.annuities
    found: list[Tables] = []
    for side in ("gross", "net"):
        parts = []
        if annuities and priced_on and policies is not None:
            cession = insurer.portfolio.cession if side == "net" else NO_CESSION
            parts.append(_annuities(priced_on.valuation, annuities, cession, policies))
        if loans:
            parts.append(_loans(loans, net=side == "net"))
        bands = pd.concat(parts).assign(basis=name, reinsurance=side)
        found.append({"book_by_band": bands})
        if compared:
            positions = [{"rules": own.name, **rebased.position(own, gross=side == "gross")} for own in insurer.rules]
            reserve = bands["reserve"].sum(min_count=1)
            found.append(
                {
                    "table_impact": result_table("table_impact")
                    .declared(pd.DataFrame(positions))
                    .assign(basis=name, reinsurance=side, reserve=reserve)
                }
            )
    return results(*found)


def _annuities(priced_on: Valuation, valued: ValuedBook, cession: Cession, policies: pd.DataFrame) -> pd.DataFrame:
    loading = valued.book.expense_loading
    return valued.bands.labels.assign(
        book="annuities",
        size=valued.bands.add_up(policies["annual_amount"].to_numpy()),
        reserve=annuity_reserves(valued.statutory, cession, loading) if valued.statutory else np.nan,
        **annuities_by_band(valued.valuation, cession, priced_on),
    )


def _loans(valued: ValuedLoanBook, net: bool) -> pd.DataFrame:
    bands, retention = valued.bands, 1 - valued.treaty.share * net
    figures = loans_by_policy(valued.net if net else valued.gross) | {"size": valued.book.loans.outstanding()}
    return bands.labels.assign(
        book="loans",
        reserve=np.nan if valued.reserve is None else retention * bands.add_up(valued.reserve),
        **{name: bands.add_up(by_policy) for name, by_policy in figures.items()},
    )
