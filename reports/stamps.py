"""Showing a signature on a report that is already written.

The report stays the one that the signer read, even under a later release: only its stamps are written again.
"""

import copy
import json
import re

from orsaflow.errors import OrsaflowError
from orsaflow.reports.html import TEMPLATES
from orsaflow.reports.words.language import speaking
from orsaflow.reports.workbook.sheets import write_workbook
from orsaflow.warehouse.digest import STAMP
from orsaflow.warehouse.files import replacing, write_whole
from orsaflow.warehouse.run import Run

_STAMPS = ("identity", "signature")  # each has a template of that name


def show_signatures(run: Run) -> None:
    try:
        if run.report.is_file():
            write_whole(run.report, stamped(run, run.report.read_bytes().decode(errors="replace")).encode())
        if run.workbook.is_file():
            with replacing(run.workbook) as partial:
                elsewhere = copy.copy(run)
                elsewhere.workbook = partial
                write_workbook(elsewhere)
    except OSError as error:
        raise OrsaflowError(
            f"Run {run.id} is signed, but its report or workbook cannot be written to say so ({error.strerror}). "
            "Close the workbook or free some space, and sign again under the same name."
        ) from None


def stamped(run: Run, page: str) -> str:
    with speaking(json.loads(run.record["study"])["report"]["language"]):
        stamps = {name: TEMPLATES.get_template(f"{name}.html").render(run=run).strip() for name in _STAMPS}
    if not STAMP.search(page):  # an older release wrote it
        return re.sub("(?<=</header>)", lambda _: "".join(stamps.values()), page, count=1)
    return STAMP.sub(lambda stamp: stamps.get(stamp[1], stamp[0]), page)
