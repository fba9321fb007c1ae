"""The steps of a sweep."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from orsaflow.actuarial.solvency.insurer import Insurer
from orsaflow.actuarial.solvency.rules import in_force
from orsaflow.errors import Faults, InputError, Journal, warn
from orsaflow.plans import reading, stages
from orsaflow.plans.firm_warnings import revalues, warn_of_fixed_tax
from orsaflow.plans.job import Job
from orsaflow.plans.reading import Inputs
from orsaflow.plans.sweep import Case, SweptJob
from orsaflow.runtime.cache import cached
from orsaflow.runtime.fingerprint import fingerprint
from orsaflow.runtime.step import step
from orsaflow.schemas.results.catalogue import Tables, results
from orsaflow.sentences import say


class Figures(NamedTuple):
    by_item: Mapping[tuple[str, str], float]  # by rules and item
    ratios: tuple[float, float] | None  # under the rules in force: as it is, and had deferred tax followed net assets


@step("Plan the study with {case}", cache=False)
def plan_variant(case: Case, job: Job, base: Job, inputs: Inputs) -> tuple[Inputs, stages.Plans]:
    """Only what the key changes is read again."""
    at_hand, before = {**inputs._asdict(), **inputs.bases}, reading.readings(base)
    faults, contents = Faults(), {}
    for name, what in reading.readings(job).items():
        with faults.gather():
            same = name in before and fingerprint(what) == fingerprint(before[name])
            contents[name] = at_hand[name] if same else cached(reading.read, what)[0]
    try:
        faults.refuse()
        changed = Inputs.of(contents)
        return changed, stages.plan_stages(job, changed)
    except InputError as error:
        raise InputError(*(replace(fault, file=f"With {case}: {fault.file}") for fault in error.faults)) from None


def fitted_alike(inputs: tuple[Inputs, Inputs], plans: tuple[stages.Plans, stages.Plans]) -> bool:
    """Whether a variant leaves `experience` and `forecast` the plans and the data that the base run gave them."""
    data = set(Inputs._fields) - {"bases", "curves", "assets"}  # which neither reads
    same_data = all(getattr(inputs[0], name) is getattr(inputs[1], name) for name in data)
    return same_data and len({fingerprint((side.experience, side.forecast)) for side in plans}) == 1


@step("Compute the position with {case}", cache=False)
def compute_position(case: Case, day: date, insurer: Insurer, base: Insurer) -> Figures:
    items = {(rules.name, item): figure for rules in insurer.rules for item, figure in insurer.position(rules).items()}
    rules, anchor = in_force(insurer.rules, day), base.firm.net_assets_today
    if anchor is None or not revalues(case.key) or (rules.name, "solvency_ratio") not in items:
        return Figures(items, None)
    taxed = replace(insurer.under(rules), firm=replace(insurer.firm, net_assets_today=anchor))
    return Figures(items, (items[rules.name, "solvency_ratio"], taxed.position(rules)["solvency_ratio"]))


@step("Tabulate the sensitivities", cache=False)
def tabulate_sensitivities(
    job: SweptJob, valued: list[Tables], cases: Mapping[Case, tuple[Figures, Journal]], told: list[str]
) -> Tables:
    """`valued` and `told` are the base run's tables and warnings."""
    (capital,) = (tables["capital"] for tables in valued if "capital" in tables)
    base = capital.set_index(["rules", "item"])["value"].to_dict()
    rows: list[dict[str, Any]] = []
    for case, (figures, journal) in cases.items():
        _repeat_new_warnings(case, journal, told)
        for (rules, item), figure in figures.by_item.items():
            change = figure - base.get((rules, item), float("nan"))
            rows.append(vars(case) | {"rules": rules, "item": item, "figure": figure, "change": change})
    _warn_of_treaties(job)
    _warn_of_what_stays(job)
    _warn_of_tax({case: figures.ratios for case, (figures, _) in cases.items() if figures.ratios})
    return results(sensitivities=pd.DataFrame(rows))


def _repeat_new_warnings(case: Case, journal: Journal, told: list[str]) -> None:
    """A warning that the base run gives too, with other figures, is not given once more for each value."""

    def kind(message: str) -> str:
        return getattr(message, "id", message)

    known = {*map(kind, told), "what-if-before-tax"}  # which is said once for the whole sweep
    for entry in journal:
        if kind(entry.message) not in known or (entry.rejected and entry.message not in told):
            warn(say("in-a-sweep", "With {case}: {warning}", case=case, warning=entry.message), entry.rejected)


def _warn_of_tax(ratios: Mapping[Case, tuple[float, float]]) -> None:
    if ratios:
        case = max(ratios, key=lambda case: abs(ratios[case][1] - ratios[case][0]))
        warn(
            say(
                "sweep-tax-followed",
                "If deferred tax followed net assets, as in an ORSA stress, the ratio would differ most with {case}:"
                " {taxed:.1%}, and not {ratio:.1%}.",
                case=case,
                ratio=ratios[case][0],
                taxed=ratios[case][1],
            ),
            first_page=True,
        )


def _warn_of_treaties(job: SweptJob) -> None:
    treaties = job.study.solvency.reinsurance
    priced = [
        treaty for treaty in (treaties.annuity_quota_share, treaties.beyond_duration) if treaty and not treaty.paid
    ]
    swap = treaties.longevity_swap and treaties.longevity_swap.fixed_leg is None
    moved = {case.key.partition(".")[0] for case in job.variants}
    if ((priced or swap) and moved & {"basis", "experience", "forecast"}) or (priced and "curve" in moved):
        warn(
            say(
                "sweep-prices-treaties",
                "With each value tried, the annuities' treaties are priced anew, so they absorb none of the change. If"
                " their price is already agreed, the effect on the liabilities is overstated. Give the swap's"
                " fixed_leg, or mark the premium as paid.",
            )
        )


def _warn_of_what_stays(job: SweptJob) -> None:
    study, keys = job.study, [case.key for case in job.variants]
    if study.assets and (
        curves := [key for key in keys if key in ("curve.flat", "curve.file", "curve.rates", "curve.swaps")]
    ):
        warn(
            say(
                "sweep-keeps-holdings",
                "With another {key}, bonds keep their market values, so only the liabilities move. For a move in"
                " interest rates, vary curve.shift.",
                key=curves[0],
            ),
            first_page=True,
        )
    if study.solvency.tax_rate:
        warn_of_fixed_tax(study.solvency.tax_rate)
