"""Whatever a study can hold reads well in the table of settings, and not only what the example holds."""

from typing import Literal, get_args, get_origin

import pytest
from pydantic import BaseModel

from orsaflow.reports.sections import settings
from orsaflow.reports.words import language
from orsaflow.reports.words.choices import CHOICES
from orsaflow.schemas.study import Study


def kinds(annotation):
    yield annotation
    for inner in get_args(annotation)[get_origin(annotation) is dict :]:  # a table's keys are labels, not values
        yield from kinds(inner)


def keys(model=Study, top=True):
    """Each listed key's name, with the choices that it allows."""
    for name, field in model.model_fields.items():
        sections = [kind for kind in kinds(field.annotation) if isinstance(kind, type) and issubclass(kind, BaseModel)]
        if name in (*settings.UNLISTED, *settings._SHOWN_ELSEWHERE) or (top and not sections):
            continue
        yield name, [v for kind in kinds(field.annotation) if get_origin(kind) is Literal for v in get_args(kind)]
        for section in sections:
            yield from keys(section, top=False)


def test_every_key_and_choice_has_its_french(monkeypatch):
    monkeypatch.setattr(settings, "_", lambda text: text)
    choices = {choice for _name, allowed in keys() for choice in allowed if isinstance(choice, str)}
    assert choices - CHOICES.keys() == {".", ",", "refuse"}  # the last is a default that is never listed
    assert {*(settings.label(name) for name, _ in keys()), *CHOICES.values()} - language._french().keys() == set()


@pytest.mark.parametrize(
    ("key", "value", "text"),
    [
        ("loans.lapse", [0.04, 0.025], "4% · 2.5%"),
        ("other_business.savings.absorbed.lapse", 200_000.0, "200,000"),
        ("solvency.earned_premiums", [3e6], "3,000,000"),
        ("economic_capital.correlations.equity_rates", -0.8, "−0.8"),
        ("curve.rates.10", 0.0275, "2.75%"),
        ("forecast.years", [1986, 2025], "1986 · 2025"),
        ("forecast.scenarios", 5000, "5,000"),
        ("shock.draws", "per-year", "afresh each year"),
        ("experience.death", "death", "death"),
    ],
)
def test_rates_are_percentages_and_amounts_are_not(key, value, text):
    assert settings.value_text(tuple(key.split(".")), value) == text
