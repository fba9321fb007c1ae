"""The study's section on the report."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from orsaflow.schemas.study.fields import Flag, Section


def _currency_code(code: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", code):
        raise ValueError(f"{code!r} is not a currency's code. Give its three letters, such as EUR, GBP or CHF")
    return code.upper()


Prose = Annotated[str, Field(max_length=20_000)]


class Report(Section):
    """The report and its workbook."""

    language: Literal["en", "fr"] = "en"
    """English or French, with its numbers and dates. The warehouse and the terminal stay in English."""
    policy_rows: Flag = False
    """Whether the workbook has the tables with a row for each policy. The report never does."""
    firm: Annotated[str, Field(max_length=120)] | None = None
    """The insurer's name, for the first page and every footer."""
    currency: Annotated[str, AfterValidator(_currency_code)] | None = None
    """The code that amounts carry; nothing is converted. By default `curve.currency`, if that is a code."""
    risk_profile: Prose | None = None
    """The firm's own account of its risks, as plain text. A blank line starts a paragraph, and `- ` a list's item."""
    actions: Prose | None = None
    """What management will do, in its own words. `orsa.actions` is what moves the figures."""
    conclusion: Prose | None = None
    """The firm's conclusion, which stands above the signatures."""
