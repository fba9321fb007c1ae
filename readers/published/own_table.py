"""The sheet or sheets of a file that hold its mortality table."""

import re

import pandas as pd

from orsaflow.errors import some, suggest
from orsaflow.readers.cells.block import Block, without_axis
from orsaflow.readers.cells.sheets import sheets_of
from orsaflow.readers.cells.source import Source
from orsaflow.readers.cells.words import plain, sex_named
from orsaflow.readers.published.continuance import is_continuance
from orsaflow.readers.published.laid_out_table import read_block
from orsaflow.readers.published.life_columns import KEYS, MEASURES
from orsaflow.readers.published.life_tables import chosen_year
from orsaflow.readers.published.vocabulary import AGES, BY_BIRTH, measure_named, sex_in_heading, year_named
from orsaflow.schemas.study.fields import FileOptions


def read_own_table(source: Source, options: FileOptions, year: int | None) -> tuple[str, pd.DataFrame]:
    """Its names and titles, and its cells. A workbook may have a sheet for each sex, or for each year."""
    for name in options.columns.keys() - set(KEYS):
        raise source.refusal(f"the study maps a column {name}, which this kind of file has not", suggest(name, KEYS))
    sheets = sheets_of(source, options)
    blocks = [block for sheet in sheets if (block := Block.find(source, options, sheet, AGES))]
    if not blocks:
        raise without_axis(source, sheets, AGES)
    if any(map(is_continuance, blocks)) and not options.columns:
        raise source.refusal(
            "it is a table of those still unable to work, by age and duration",
            "Give a mortality table; this file can serve as loans.disability.recovery",
        )
    blocks = [block for block in blocks if _has_rates(block)] or blocks
    years = [year_named(block.sheet.name) for block in blocks]
    names = plain(" ".join(text for block in blocks for text in (source.name, block.sheet.name, *block.titles)))
    sexes = {sex_named(block.sheet.name, by_initial=True) for block in blocks}
    series = {re.sub(r"[\d_]", "", plain(block.sheet.name)) for block in blocks}  # not IAM 2012 and GAM 1994
    if len(set(years)) > 1 and all(years) and len(series) <= len(sexes) and not BY_BIRTH.search(names):
        wanted = chosen_year(source, set(filter(None, years)), year)
        blocks = [block for block, own in zip(blocks, years, strict=True) if own == wanted]
    elif len(blocks) == 1:
        blocks[0].warn_of_other_sheets(sheets)
    if len(blocks) > 1:
        return "", _by_sex(source, blocks, year)
    block = blocks[0]
    titles = (*block.titles, block.sheet.name, source.name)
    return next(filter(None, map(sex_named, titles)), ""), read_block(block, year)


def _by_sex(source: Source, blocks: list[Block], year: int | None) -> pd.DataFrame:
    sexed = [(block, sex) for block in blocks if (sex := sex_named(block.sheet.name, by_initial=True))]
    if not 1 < len({sex for _, sex in sexed}) == len(sexed):
        names = [block.sheet.name for block in blocks]
        raise source.refusal(f"the sheets {some(names)} could each be the table", f'Choose one: sheet = "{names[0]}"')
    tables = [read_block(block, year) for block, _ in sexed]
    for table, (_, sex) in zip(tables, sexed, strict=True):
        if set(table.get("sex", [sex])) != {sex} or {*table, "sex"} != {*tables[0], "sex"}:
            raise source.refusal("its sheets are not one table for each sex, laid out alike", "Choose one with sheet")
        table["sex"] = sex
    return pd.concat(tables)


def _has_rates(block: Block) -> bool:
    texts = [text for heading in block.headings if heading.at != block.axis for text in heading.texts]
    return any(
        measure_named(text) in (*MEASURES, "Lx", "rate") or year_named(text) or sex_in_heading(text) or len(text) == 1
        for text in texts
    )
