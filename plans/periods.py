"""A study from one period to the next: its valuation date, and what has not moved with it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd

from orsaflow.errors import Fault, Faults, InputError, warn
from orsaflow.plans.job import Job
from orsaflow.plans.order import Order
from orsaflow.readers.study import filled, value_at, written_values
from orsaflow.schemas.study import Study
from orsaflow.sentences import say

_MONTHS = {"year": 12, "quarter": 3, "month": 1}
# Values that are typed in the study and belong to one date.
_DATED = (
    "curve.flat",
    "curve.rates",
    "solvency.symmetric_adjustment",
    "experience.end",
    "forecast.years",
    "shock.years",
)


def valuation_before(study: Study, day: date) -> date:
    """The latest date before that day that is whole periods from the study's. A month's end stays one."""
    start, months = pd.Timestamp(study.valuation_date), _MONTHS[study.schedule.period if study.schedule else "year"]

    def moved(periods: int) -> date:
        later = start + pd.DateOffset(months=periods * months)
        return (later + pd.offsets.MonthEnd(0) if start.is_month_end else later).date()

    periods = (12 * (day.year - start.year) + day.month - start.month) // months
    return moved(periods) if moved(periods) < day else moved(periods - 1)


def scheduled_date(study: Study, due: datetime) -> date:
    """From when the run was due and not from when it starts, which may be weeks later."""
    return valuation_before(
        study, due.astimezone(ZoneInfo(study.schedule.timezone if study.schedule else "UTC")).date()
    )


def as_scheduled(order: Order, due: datetime) -> Order:
    day = order.overrides.get("valuation_date") or str(scheduled_date(order.study(), due))
    return replace(order, overrides={**order.overrides, "valuation_date": day}, scheduled=True)


def schedule_faults(order: Order) -> list[Fault]:
    """What a scheduled run would refuse next period."""
    study = order.study()
    fixed = _same_files(order, study, valuation_before(study, study.valuation_date)) if study.schedule else []
    return [_fault(order, key, "it names the same file from one period to the next") for key in _required(study, fixed)]


def deployable(paths: Iterable[Path]) -> dict[Path, Study]:
    """By whole path. Their files are not opened, because those of the next period may not be there yet."""
    studies, faults = {}, Faults()
    for path in paths:
        with faults.gather():
            order = Order.of(path)
            studies[Path(order.source.path)] = order.study()
            faults += schedule_faults(order)
    faults.refuse()
    return studies


def check_period(order: Order, job: Job, earlier_uses: Mapping[str, date]) -> None:
    """A scheduled run refuses an earlier period's file, unless the study allows it. Any other run warns."""
    study, written = job.study, written_values(order.source)
    first = str(written.get("valuation_date", study.valuation_date))
    causes = {}
    if first != str(study.valuation_date):
        other = valuation_before(study, study.valuation_date) if order.scheduled else pd.Timestamp(first).date()
        for key in _same_files(order, study, other):
            if order.scheduled or key not in order.overrides:
                causes[key] = say(
                    "same-file-name",
                    "it names the same file for {date} as for {other}",
                    date=study.valuation_date,
                    other=other,
                )
        typed = [key for key in _DATED if (value := value_at(written, key)) and value == filled(value, other)]
        if typed := [key for key in typed if key not in order.overrides and getattr(study, key.partition(".")[0])]:
            warn(
                say(
                    "keys-unmoved",
                    "The study was written for {date}, and these keys have not moved since: {keys}.",
                    date=first,
                    keys=", ".join(typed),
                )
            )
    for key in _dated_files(study):
        if key in job.sources and (used := earlier_uses.get(job.sources[key].sha256)):
            causes[key] = say(
                "same-file-bytes",
                "{file} is, byte for byte, the file used for {date}",
                file=job.sources[key].name,
                date=used,
            )
    if order.scheduled and (refused := _required(study, list(causes))):
        raise InputError(*(_fault(order, key, causes[key]) for key in refused))
    for key, cause in causes.items():
        warn(say("carried-over", "{key} is carried over: {cause}.", key=key, cause=cause), first_page=True)


def _dated_files(study: Study) -> list[str]:
    """A mortality table serves for years."""
    return [key for key in study.files() if key not in study.tables()]


def _same_files(order: Order, study: Study, other: date) -> list[str]:
    written = written_values(order.source, order.overrides)
    now, then = filled(written, study.valuation_date), filled(written, other)
    return [key for key in _dated_files(study) if value_at(now, key) == value_at(then, key)]


def _required(study: Study, keys: list[str]) -> list[str]:
    return [key for key in keys if not (study.schedule and key in study.schedule.carry_over)]


def _fault(order: Order, key: str, cause: str) -> Fault:
    remedy = f'Give each period its own file, with {{year}} in the name, or add "{key}" to schedule.carry_over'
    return Fault(order.source.name, cause, remedy, key=key)
