from datetime import UTC, datetime

import pytest
from prefect.schedules import Cron

import orsaflow
from orsaflow.deployments.offer import next_run
from orsaflow.schemas.study import operation
from orsaflow.schemas.study.operation import Schedule
from support import SECTIONS, write_study


@pytest.mark.parametrize("cron", ["0 6 LW 2 *", "0 6 * 2 5L", "R 6 1 2 *", "H 6 1 2 *", "61 6 1 2 *"])
def test_check_refuses_what_prefect_refuses(command, tmp_path, cron):
    with pytest.raises(ValueError, match=r"(?i)cron|random"):
        Cron(cron)
    study = write_study(tmp_path, SECTIONS + f'[schedule]\ncron = "{cron}"\ntimezone = "UTC"\n')
    status, _, err = command("check", study)
    assert (status, f"key schedule.cron: '{cron}' is not a schedule" in err) == (1, True)


@pytest.mark.parametrize(
    ("cron", "expected"),
    [
        ("0 6 1-7 2 */7", "2027-02-01 06:00 CET"),  # days 1 to 7 or Sundays, and not the first Sunday, the 7th
        ("0 6 L 2 *", "2027-02-28 06:00 CET"),
        ("0 6 * 2 L5", "2027-02-26 06:00 CET"),
        ("0 6 29 2 *", "2028-02-29 06:00 CET"),
        ("30 2 28 3 *", "2027-03-28 03:30 CEST"),  # the clocks skip 02:30
    ],
)
def test_the_next_run_is_the_one_that_prefect_plans(cron, expected):
    due = next_run(Schedule(cron=cron, timezone="Europe/Paris"), datetime(2027, 1, 1, tzinfo=UTC))
    assert f"{due:%Y-%m-%d %H:%M %Z}" == expected


def test_a_run_stored_with_a_cron_that_is_refused_today_can_be_rerun(prefect_url, tmp_path, monkeypatch):
    study = write_study(tmp_path, SECTIONS + '[schedule]\ncron = "0 6 LW 2 *"\ntimezone = "UTC"\n')
    with monkeypatch.context() as lenient:
        lenient.setattr(operation, "check_cron", lambda cron: None)
        first = orsaflow.run(study, workspace=tmp_path / "w")
    assert orsaflow.diff(first, orsaflow.rerun(first)).same_figures
