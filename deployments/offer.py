"""The deployments of some studies: each whole and on its schedule, its stages and its sweep; rerun; compare."""

import asyncio
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, cast
from zoneinfo import ZoneInfo

from prefect import Flow
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from orsaflow.deployments.registration import SCHEDULE_SLUG, TAG
from orsaflow.errors import OrsaflowError
from orsaflow.flows.compare import compare_flow
from orsaflow.flows.study import FLOWS, rerun_flow, sweep_flow
from orsaflow.plans.periods import scheduled_date
from orsaflow.runtime.blocks import notification_block
from orsaflow.schemas.study import Study
from orsaflow.schemas.study.operation import Schedule
from orsaflow.schemas.study.stages import WHOLE, limited_to

Studies = Mapping[Path, Study]  # by whole path, because a deployed flow runs in another folder
_SWEEP = "Values the study again with one key changed at a time, and draws the sensitivities."
_RERUN = "Repeats a run from the workspace's copies of its inputs."
_COMPARE = "Sets two runs side by side, with the bridge from one to the other."


def deployments_for(studies: Studies, workspace: Path, pool: str | None = None) -> list[RunnerDeployment]:
    def offer(flow: Flow[..., Any], name: str, parameters: dict[str, str], **more: Any) -> RunnerDeployment:
        deployment = flow.to_deployment(
            name,
            parameters=parameters | {"workspace": str(workspace)},
            tags=[TAG],
            entrypoint_type=EntrypointType.MODULE_PATH,  # the code is installed, so a worker has nothing to pull
            work_pool_name=pool,
            **more,
        )
        return cast(RunnerDeployment, deployment)

    found = []
    for path, study in studies.items():
        if sum(name_of(other) == name_of(path) for other in studies) > 1:
            raise OrsaflowError(f"Two studies would be deployed as {name_of(path)}. Rename one, or its folder.")
        own = study.schedule
        # With a slug, deploying again updates the schedule, and one that was paused in the UI stays so.
        schedules = [Cron(own.cron, timezone=own.timezone, slug=SCHEDULE_SLUG)] if own else []
        for stage in _stages_of(study):
            about = f"{FLOWS[stage].description} Unless the form says otherwise, it takes the study's valuation date."
            timing = schedules if stage == WHOLE else []
            name = name_of(path) if stage == WHOLE else f"{name_of(path)}-{stage}"
            found.append(offer(FLOWS[stage], name, {"study": str(path)}, schedules=timing, description=about))
            if stage == "valuation":
                found.append(offer(sweep_flow, f"{name_of(path)}-sweep", {"study": str(path)}, description=_SWEEP))
    return [
        *found,
        offer(rerun_flow, f"{name_of(workspace)}-rerun", {}, description=_RERUN),
        offer(compare_flow, f"{name_of(workspace)}-compare", {}, description=_COMPARE),
    ]


def study_of(deployment: RunnerDeployment, studies: Studies) -> Study | None:
    return studies.get(Path(deployment.parameters.get("study", "")))


def name_of(path: Path) -> str:
    """With its folder's, because many studies are called study.toml."""
    return re.sub(r"[^\w-]+", "-", f"{path.parent.name}-{path.stem}").strip("-")


def notes_on(path: Path, study: Study) -> Iterator[str]:
    """What someone who deploys the study should see."""
    if study.schedule:
        due = next_run(study.schedule)
        yield f"{name_of(path)}: next run on {due:%Y-%m-%d at %H:%M %Z}, valued at {scheduled_date(study, due)}."
    else:
        yield f"{name_of(path)}: no [schedule], so it runs only when asked."
    for name in study.notify.blocks if study.notify else ():
        try:
            notification_block(name)
        except OrsaflowError as error:
            yield f"Warning: {error}"


def next_run(schedule: Schedule, after: datetime | None = None) -> datetime:
    """By the scheduler's own code, which also settles the hours that a change of clocks skips or repeats."""
    from prefect.server.schemas.schedules import CronSchedule

    (due,) = asyncio.run(CronSchedule(cron=schedule.cron, timezone=schedule.timezone).get_dates(1, start=after))
    return datetime.fromtimestamp(due.timestamp(), ZoneInfo(schedule.timezone))


def _stages_of(study: Study) -> Iterator[str]:
    for stage in FLOWS:
        with suppress(OrsaflowError):
            limited_to(study, stage)
            yield stage
