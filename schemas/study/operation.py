"""The study's sections on unattended runs: when they start, whom they tell, and how they reach their files."""

import re
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import Field, field_validator, model_validator

from orsaflow.errors import suggest
from orsaflow.schemas.study.cron import check_cron
from orsaflow.schemas.study.fields import Distinct, Flag, Section
from orsaflow.schemas.study.url import Url

Period = Literal["year", "quarter", "month"]


class Schedule(Section):
    """When `orsaflow serve` runs the study by itself."""

    cron: str
    """Minute, hour, day, month and weekday: `"0 6 15 2 *"` is 06:00 on 15 February."""
    timezone: str
    """The time zone of `cron`, such as `"Europe/Paris"`."""
    period: Period = "year"
    """A scheduled run values at the latest date before its day that is whole periods from `valuation_date`."""
    carry_over: Annotated[list[str], Distinct] = []
    """The keys of files that may be the previous period's, such as `"population.file"`. The run then warns."""

    @field_validator("cron")
    @classmethod
    def _five_fields(cls, cron: str) -> str:
        remedy = 'Give minute, hour, day, month and weekday, as in "0 6 15 2 *"'
        if len(cron.split()) != 5:
            raise ValueError(f"{cron!r} does not have five fields. {remedy}")
        try:
            check_cron(cron)
        except ValueError as error:
            raise ValueError(f"{cron!r} is not a schedule ({error}). {remedy}") from None
        return " ".join(cron.split())

    @field_validator("timezone")
    @classmethod
    def _known(cls, timezone: str) -> str:
        try:
            ZoneInfo(timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(
                f"{timezone} is not a time zone. {suggest(timezone, sorted(available_timezones()))}"
            ) from None
        return timezone


class Notify(Section):
    """Messages through Prefect's notification blocks, which you create in its UI."""

    blocks: Annotated[list[str], Field(min_length=1), Distinct]
    """Each as its type and name, such as `"slack-webhook/risk-team"`."""
    on: Annotated[list[Literal["failure", "breach", "success"]], Distinct] = ["failure", "breach"]
    """A breach is a ratio under a threshold of `[orsa]` in any scenario or, with no ORSA, under 100%."""

    @field_validator("blocks")
    @classmethod
    def _type_and_name(cls, blocks: list[str]) -> list[str]:
        if not all(re.fullmatch(r"[a-z0-9-]+/[a-z0-9-]+", block) for block in blocks):
            raise ValueError('one is not the name of a block. Give its type and name, as in "slack-webhook/risk-team"')
        return blocks


class Credentials(Section):
    """Where to find the secret that some URLs ask for. It is sent as a bearer token, unless a key says otherwise."""

    url: str
    """The server, or a folder on it. The secret goes to no other address, even on a redirect."""
    env: str | None = None
    """The name of the environment variable that holds the secret."""
    secret: str | None = None
    """Instead of `env`, the name of a Prefect Secret block."""
    username: str | None = None
    """Makes the secret this user's password, in basic authentication."""
    header: Annotated[str, Field(pattern=r"^[A-Za-z0-9-]+$")] | None = None
    """Sends the secret in this header, such as `"X-API-Key"`."""
    query: Flag = False
    """Adds the secret to the URL's query, as a shared access signature is: it holds `name=value&...`."""

    @field_validator("url")
    @classmethod
    def _encrypted(cls, url: str) -> str:
        if not Url.checked(url).is_private:
            raise ValueError("a secret would cross the network unencrypted. Use https://")
        return url.strip()

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if (self.env is None) == (self.secret is None):
            raise ValueError("it needs exactly one place for the secret. Give either env or secret")
        if not re.fullmatch(r"[A-Za-z_]\w*" if self.env else r"[a-z0-9-]+", self.env or self.secret or ""):
            raise ValueError("this is not a name. Give the name of the variable or block, and never the secret itself")
        if sum(map(bool, (self.username, self.header, self.query))) > 1:
            raise ValueError("the secret can be sent in one way only. Keep one of username, header and query")
        return self
