from datetime import UTC, date, datetime

import pytest

from orsaflow.errors import Faults, InputError
from orsaflow.plans.check import check_study
from orsaflow.plans.order import Order
from orsaflow.plans.periods import as_scheduled, check_period, deployable, scheduled_date
from orsaflow.readers.study import filled
from support import BOOK, SECTIONS, write_study

SCHEDULE = '[schedule]\ncron = "0 6 15 2 *"\ntimezone = "Europe/Paris"\n'
YEARLY = SECTIONS.replace("book.csv", "book{year}.csv") + SCHEDULE
DUE = datetime(2026, 2, 15, 5, tzinfo=UTC)


def check(order, earlier=None):
    job = order.load(order.study(), Faults(), {})
    check_period(order, job, {source.sha256: earlier for source in job.sources.values() if earlier})


@pytest.mark.parametrize(
    ("written", "period", "due", "expected"),
    [
        ("2024-12-31", "year", "2027-02-15T05:00Z", "2026-12-31"),
        ("2024-12-31", "year", "2026-12-31T22:59Z", "2025-12-31"),
        ("2024-12-31", "year", "2026-12-31T23:00Z", "2026-12-31"),  # midnight in Paris
        ("2024-06-30", "year", "2027-02-15T05:00Z", "2026-06-30"),
        ("2024-06-30", "quarter", "2027-02-15T05:00Z", "2026-12-31"),
        ("2024-12-31", "month", "2028-03-10T05:00Z", "2028-02-29"),
        ("2024-01-01", "year", "2027-02-15T05:00Z", "2027-01-01"),
        ("2030-12-31", "year", "2027-02-15T05:00Z", "2026-12-31"),
    ],
)
def test_a_scheduled_run_values_at_the_last_period_end(tmp_path, written, period, due, expected):
    study = Order.of(write_study(tmp_path, YEARLY), {"valuation_date": written, "schedule.period": period}).study()
    assert str(scheduled_date(study, datetime.fromisoformat(due))) == expected


def test_placeholders_fill_names_dates_and_years(tmp_path):
    assert filled({"a": ["RFR_{year}{month}{day}", "{year-1}/{year + 10}", "{yaer}", 3]}, date(2025, 6, 3)) == {
        "a": ["RFR_20250603", "2024/2035", "{yaer}", 3]
    }
    more = '[population]\nfile = "p.csv"\n[shock]\nyears = [1990, "{year-2}"]\n'
    more += '[experience]\nfile = "l.csv"\nmethods = []\nend = "{year}-12-31"\n'
    study = Order.of(write_study(tmp_path, YEARLY + more), {"valuation_date": date(2030, 12, 31)}).study()
    assert (study.annuities.file.name, study.shock.years) == ("book2030.csv", (1990, 2028))
    assert study.experience.end == date(2030, 12, 31)
    with pytest.raises(InputError, match=r"book\{yaer\}.*The placeholders are"):
        check_study(write_study(tmp_path), {"annuities.file": "book{yaer}.csv"})


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"schedule.cron": "15 February"}, "five fields"),
        ({"schedule.cron": "0 6 30 2 *"}, "is not a schedule"),
        ({"schedule.timezone": "Europe/Pari"}, "nearest known one is Europe/Paris"),
        ({"schedule.timezone": None}, "schedule.timezone: this key is missing"),
        ({"notify.blocks": ["https://hooks.example/T0"]}, "its type and name"),
    ],
)
def test_a_faulty_schedule_is_refused(tmp_path, overrides, words):
    with pytest.raises(InputError, match=words):
        Order.of(write_study(tmp_path, YEARLY), overrides).study()


def test_a_file_with_no_placeholder_is_refused_when_served_and_when_due(tmp_path, command, journal):
    study = write_study(tmp_path, SECTIONS + SCHEDULE)
    status, _, said = command("serve", study, "--workspace", tmp_path / "w")
    assert (status, 'add "annuities.file" to schedule.carry_over' in said) == (1, True)
    assert "`serve` will refuse" in command("check", study)[2]
    with pytest.raises(InputError, match="same file for 2025-12-31 as for 2024-12-31"):
        check(as_scheduled(Order.of(study), DUE))

    study = write_study(tmp_path, SECTIONS + SCHEDULE + 'carry_over = ["annuities.file"]\n')
    assert list(deployable([study])) == [study]
    check(as_scheduled(Order.of(study), DUE))
    assert [("curve.flat" in own, "annuities.file is carried over" in own) for own in journal.warnings] == [
        (True, False),
        (False, True),
    ]


def test_a_yearly_name_is_not_enough_for_a_quarterly_run(tmp_path):
    with pytest.raises(InputError, match="same file from one period to the next"):
        deployable([write_study(tmp_path, YEARLY + 'period = "quarter"\n')])


def test_last_years_bytes_under_this_years_name_stop_a_scheduled_run_and_warn_any_other(tmp_path, journal):
    study = write_study(tmp_path, YEARLY, book2025_csv=BOOK)
    check(as_scheduled(Order.of(study, {"curve.flat": 0.03}), DUE))
    assert not journal.warnings
    with pytest.raises(InputError, match=r"book2025\.csv is, byte for byte, the file used for 2024-12-31"):
        check(as_scheduled(Order.of(study), DUE), date(2024, 12, 31))
    check(Order.of(study, {"valuation_date": "2025-12-31"}), date(2024, 12, 31))
    assert "byte for byte" in journal.warnings[-1]
