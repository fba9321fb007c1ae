"""Results of a sweep."""

from orsaflow.schemas.columns import RULES, amount
from orsaflow.schemas.declaration import Column, Table
from orsaflow.schemas.results.solvency import CAPITAL_ITEMS

SENSITIVITIES = Table(
    "sensitivities",
    "The items of `capital` with one study key changed at a time.",
    (
        Column("key", "text", "Key", "The study key"),
        Column("value", "text", "Value", "The value that it is given, spelt as in a study"),
        RULES,
        Column("item", "text", "Item", "As in `capital`", values=tuple(CAPITAL_ITEMS)),
    ),
    (
        amount("figure", "Figure", "An amount, or a decimal for the ratios"),
        amount("change", "Change", "The figure, less the base run's").or_empty("if the base run has no such item"),
        Column("usual", "text", "In the base run", "The key's value there").or_empty("if it has none"),
    ),
)

TABLES = (SENSITIVITIES,)
