"""What a sweep varies: the study once for each value of each key, with the files that each of those names."""

import json
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from orsaflow.errors import Fault, Faults, InputError, OrsaflowError
from orsaflow.plans.job import Job
from orsaflow.plans.order import Order, as_recorded
from orsaflow.readers.cells.source import Source
from orsaflow.readers.study import parse_settings, read_study, written_values
from orsaflow.schemas.study import Study
from orsaflow.warehouse.changes import Change, changes_from

Varied = Mapping[str, Sequence[Any]]  # the values of each key
MOST_VALUES = 200
# The standard set. These are round sizes to rank the risks by, and no calibrated stresses.
MORTALITY, RATES, SHARES, EXPENSES, LAPSES = 0.1, 0.005, 0.25, 0.1, 0.5


@dataclass(frozen=True)
class Case:
    key: str
    value: str
    usual: str | None

    def __str__(self) -> str:
        return f"{self.key} = {self.value}"


@dataclass(frozen=True)
class SweptJob(Job):
    variants: Mapping[Case, Job]
    more_sources: Mapping[str, Source]  # by role: the files that only a variant names


def parse_varied(settings: Iterable[str]) -> dict[str, list[Any]]:
    """From `key=a,b,c`, where the values are TOML or JSON, or else plain text."""
    varied: dict[str, list[Any]] = {}
    for setting in settings:
        key, _, text = (part.strip() for part in setting.partition("="))
        if not (key and (values := _values(text))):
            raise OrsaflowError(f"--vary {setting} has no values. Write it as --vary basis.factor=0.9,1.1.")
        varied.setdefault(key, []).extend(values)
    return as_recorded(varied)


def _values(text: str) -> list[Any]:
    with suppress(ValueError, RecursionError):
        return list(json.loads(f"[{text}]"))
    with suppress(ValueError, RecursionError):
        return list(tomllib.loads(f"values = [{text}]")["values"])
    return [parse_settings([f"value={value}"])["value"] for value in text.split(",") if value.strip()]


def sweep_of(order: Order, varied: Varied) -> Order:
    """With no key, the standard set. Every value is checked here, before anything runs."""
    order = replace(order, varied=dict(varied) or standard_set(order.study()))
    variant_orders(order)
    return order


def standard_set(study: Study) -> dict[str, list[Any]]:
    """Each of mortality, rates, shares, expenses and lapses that the study has, down and up."""

    def around(value: float, share: float, most: float = float("inf")) -> list[float]:
        return [min(_rounded(value * (1 + sign * share)), most) for sign in (-1, 1)]

    bases = study.bases()
    varied: dict[str, list[Any]] = {
        f"{key}.factor": around(bases[key].factor, MORTALITY, 5) for key in map(study.basis_key, study.books)
    }
    if study.curve:
        varied["curve.shift"] = [_rounded(study.curve.shift + sign * RATES) for sign in (-1, 1)]
    if study.assets:
        varied["assets.equity_change"] = [
            _rounded(level - 1) for level in around(1 + study.assets.equity_change, SHARES)
        ]
    for book, key in (("annuities", "annual_expense"), ("annuities", "expense_loading"), ("loans", "annual_expense")):
        if expense := getattr(getattr(study, book), key, 0):
            varied[f"{book}.{key}"] = around(expense, EXPENSES)
    if study.loans and any(study.loans.lapse):
        by_seniority = zip(*(around(rate, LAPSES, 0.99) for rate in study.loans.lapse), strict=True)
        varied["loans.lapse"] = [list(rates) if len(rates) > 1 else rates[0] for rates in by_seniority]
    return varied


def _rounded(value: float) -> float:
    return float(f"{value:.12g}")


def variant_orders(order: Order) -> dict[Case, Order]:
    varied, faults, variants = order.varied or {}, Faults(), {}
    if (count := sum(map(len, varied.values()))) > MOST_VALUES:
        raise OrsaflowError(f"A sweep tries at most {MOST_VALUES} values, and this one has {count:,}. Split it.")
    written = written_values(order.source, order.overrides)
    for key, values in varied.items():
        for value in values:
            # The key goes last, so that it wins over any section that is set whole.
            overrides = {name: given for name, given in order.overrides.items() if name != key} | {key: value}
            change = next(iter(changes_from(written, {key: value})), Change(key, value, value))
            case = Case(key, _spelt(value), None if change.old is None else _spelt(change.old))
            with faults.gather():
                variants[case] = _checked(case, change, replace(order, overrides=overrides, varied=None), order)
    faults.refuse()
    return variants


def _checked(case: Case, change: Change, variant: Order, base: Order) -> Order:
    try:
        study = variant.study()
    except InputError as error:
        raise InputError(*(replace(fault, file=f"--vary {case}", lines=()) for fault in error.faults)) from None
    has_changed = read_study(variant.source, variant.overrides) != read_study(base.source, base.overrides)
    unused = case.key.startswith(("table_impact", "seed")) or (has_changed and study == base.study())
    if unused or not change.is_assumption:
        cause = "a sweep values today's balance sheet, of which this key is no assumption"
        raise InputError(Fault("--vary", cause, "Run the study with --set instead", key=case.key))
    if set(variant.urls(study).values()) - set(base.study().files().values()):
        raise InputError(Fault("--vary", "a sweep fetches no file of its own", "Download it first", key=case.key))
    return variant


def with_variants(order: Order, job: Job, faults: Faults) -> SweptJob:
    """A variant shares each file that it names as the study does. A rerun finds the others in `order.stored`."""
    named, jobs = {**job.study.tables(), **job.study.files()}, {}
    more: dict[str, Source] = {}
    for case, variant in variant_orders(order).items():
        study = variant.study()
        places = {**study.tables(), **study.files()}
        shared = {key: source for key, source in job.sources.items() if places.get(key) == named.get(key)}
        stored_copies = {key: order.stored[role] for key in places if (role := _role(case, key)) in order.stored}
        jobs[case] = replace(variant, stored=stored_copies | shared).load(study, faults, {})
        more |= {_role(case, key): source for key, source in jobs[case].sources.items() if key not in shared}
    return SweptJob(job.study, job.sources, jobs, more)


def _role(case: Case, key: str) -> str:
    return f"sweep: {key}, with {case}"


def _spelt(value: Any) -> str:
    value = value[0] if isinstance(value, list) and len(value) == 1 and isinstance(value[0], int | float) else value
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
