"""Runs with made-up results, straight into a workspace. As a program, it stores them until it is stopped."""

import sys
import zipfile

import numpy as np
import pandas as pd

from orsaflow.errors import OrsaflowError
from orsaflow.schemas.results.catalogue import results
from orsaflow.schemas.study import Study
from orsaflow.warehouse.workspace import Workspace

STUDY = Study(name="'; drop table runs; --", valuation_date="2024-12-31", curve={"flat": 0.02})
INPUTS = pd.DataFrame([{"role": "study", "file": "s", "path": "s", "sha256": "0", "bytes": 1, "synthetic": False}])


def curve(rate, rows=2):
    discount = np.random.default_rng(1).random(rows)  # so that it does not compress
    return pd.DataFrame({"maturity": np.arange(rows, 0, -1), "spot_rate": rate, "discount_factor": discount})


def write_report(run):
    run.report.write_text(f"<html>{run['curve']['spot_rate'][0]} {list(run)}</html>", encoding="utf-8")
    zipfile.ZipFile(run.workbook, "w").close()


def store(workspace, rate=0.01, rows=2, report=write_report, **more):
    run_id = workspace.start_run(STUDY, INPUTS, None)
    try:
        tables = results(curve=curve(rate, rows), **more)
        workspace.complete_run(run_id, STUDY, tables, report and workspace.draft_report(run_id, STUDY, tables, report))
    except OrsaflowError as error:
        workspace.fail_run(run_id, str(error))
        raise
    return run_id


def store_large(workspace):
    return store(workspace, rows=20_000, warnings=pd.DataFrame({"number": [1], "message": "The last table stored."}))


def _within_limits(workspace):
    """No file can grow beyond a size, which each turn raises."""
    import resource

    most = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
    size = workspace.database.file.stat().st_size
    for limit in (0, 2000, 100_000, size // 2, size, size + 300_000, most):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, most))
        try:
            store_large(workspace)
        except OrsaflowError as error:
            print(error)


if __name__ == "__main__":
    if sys.argv[2:] == ["within limits"]:
        _within_limits(Workspace(sys.argv[1]))
    else:
        while True:
            print(store_large(Workspace(sys.argv[1])), file=sys.stderr, flush=True)
