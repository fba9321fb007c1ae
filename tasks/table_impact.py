"""What a mortality table is worth: the books by band, and the whole position, on each basis."""

from dataclasses import replace

import numpy as np
import pandas as pd

from orsaflow.actuarial.liabilities.bands import annuities_by_band, annuity_reserves, loans_by_policy
from orsaflow.actuarial.liabilities.reinsurance import NO_CESSION, Cession
from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.plans.job import Job
from orsaflow.runtime.step import results, step
from orsaflow.schemas.results.catalogue import Tables
from orsaflow.tasks.valuation import ValuedBook, ValuedLoanBook


@step("Tabulate the books on the basis {name}")
def tabulate_basis(
    job: Job,
    insurer: Insurer,
    policies: pd.DataFrame | None,
    annuities: ValuedBook | None,
    loans: ValuedLoanBook | None,
    name: str,
) -> Tables:
    """`insurer` is on the study's basis, which gave the treaties their terms."""
    rebased = replace(insurer, portfolio=replace(insurer.portfolio, annuities=annuities, loans=loans))
    found: list[Tables] = []
    for side in ("gross", "net"):
        parts = []
        if annuities and policies is not None:
            cession = insurer.portfolio.cession if side == "net" else NO_CESSION
            parts.append(_annuities(insurer, annuities, cession, policies))
        if loans:
            parts.append(_loans(loans, net=side == "net"))
        bands = pd.concat(parts).assign(basis=name, reinsurance=side)
        found.append({"book_by_band": bands})
        if job.study.table_impact:
            positions = [{"rules": own.name, **rebased.position(own, gross=side == "gross")} for own in insurer.rules]
            reserve = bands["reserve"].sum(min_count=1)
            found.append(
                {"table_impact": pd.DataFrame(positions).assign(basis=name, reinsurance=side, reserve=reserve)}
            )
    return results(*found)


def _annuities(insurer: Insurer, valued: ValuedBook, cession: Cession, policies: pd.DataFrame) -> pd.DataFrame:
    assert insurer.portfolio.annuities
    loading = valued.book.expense_loading
    return valued.bands.labels.assign(
        book="annuities",
        size=valued.bands.add_up(policies["annual_amount"].to_numpy()),
        reserve=annuity_reserves(valued.statutory, cession, loading) if valued.statutory else np.nan,
        **annuities_by_band(valued.valuation, cession, insurer.portfolio.annuities.valuation),
    )


def _loans(valued: ValuedLoanBook, net: bool) -> pd.DataFrame:
    bands, kept = valued.bands, 1 - valued.treaty.share * net
    figures = loans_by_policy(valued.net if net else valued.gross) | {"size": valued.book.loans.outstanding()}
    return bands.labels.assign(
        book="loans",
        reserve=np.nan if valued.reserve is None else kept * bands.add_up(valued.reserve),
        **{name: bands.add_up(by_policy) for name, by_policy in figures.items()},
    )
