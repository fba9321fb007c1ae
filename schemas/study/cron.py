"""Cron as Prefect reads it. Libraries differ on such fields as LW, 5L and */7, so no other reading will do."""

import importlib.util
import re
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any


def check_cron(cron: str) -> None:
    """Raises ValueError, with the cause, unless Prefect's scheduler can plan runs from these five fields."""
    if any(re.match(r"[rh]", field, re.IGNORECASE) for field in cron.split()):
        raise ValueError("Prefect takes no random or hashed field")
    croniter = _prefects_croniter()
    try:
        croniter.croniter(cron, datetime.now()).get_next(datetime)
    except croniter.CroniterBadDateError:
        raise ValueError("no date matches it") from None
    except Exception:  # croniter lets several kinds through
        raise ValueError("Prefect cannot read it") from None


@cache
def _prefects_croniter() -> Any:
    """Loaded from its file, because importing Prefect would add seconds to every check."""
    prefect = importlib.util.find_spec("prefect")
    assert prefect and prefect.origin  # noqa: PT018
    file = Path(prefect.origin).parent / "_vendor" / "croniter" / "croniter.py"
    spec = importlib.util.spec_from_file_location("_prefects_croniter", file)
    assert spec and spec.loader  # noqa: PT018
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
