"""A small firm, and made-up runs that have real inputs, for the tests of signing, handing over and pruning."""

import hashlib

import pandas as pd
import sqlalchemy as sa

from orsaflow.schemas.results.catalogue import results
from support import SECTIONS, write_study
from support.storing import STUDY, curve, write_report

ASSETS = """asset_id,kind,market_value,nominal,coupon_rate,maturity_date,credit_step
B,government_bond,30000,36569.83259984272,0,2034-12-31,0
S,equity_type_1,8000,,,,
C,cash,9000,,,,
"""
FIRM = SECTIONS + 'annual_expense = 20\n[assets]\nfile = "assets.csv"\n[solvency]\nsymmetric_adjustment = 0.02\n'


def write_firm(folder, more=""):
    """Its bond is a ten-year zero-coupon that yields the curve's 2%."""
    return write_study(folder, FIRM + more, assets_csv=ASSETS)


def store_with(workspace, *files, rows=3, cache=(), **more):
    """A run that read files with these bytes, and used these entries of the cache."""
    inputs = []
    for number, content in enumerate(files):
        workspace.keep_input(sha256 := hashlib.sha256(content).hexdigest(), content)
        name = f"file-{number}.csv"
        inputs.append({"role": name, "file": name, "path": name, "sha256": sha256, "bytes": len(content)})
    run_id = workspace.start_run(STUDY, pd.DataFrame(inputs).assign(synthetic=False), None)
    tables = results(curve=curve(0.1 + 0.2, rows), **more)
    workspace.complete_run(run_id, STUDY, tables, workspace.draft_report(run_id, STUDY, tables, write_report))
    (workspace.folder / "cache").mkdir(exist_ok=True)
    for key in cache:
        (workspace.folder / "cache" / f"{key}.step").write_bytes(b"a result")
    workspace.note_cache_use(run_id, cache)
    return workspace.open_run(run_id)


def alter(workspace, statement):
    with workspace.database.writing() as connection:
        connection.execute(sa.text(statement))


def files_of(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}
