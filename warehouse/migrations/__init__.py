"""Alembic's migrations: one for each format of the warehouse."""

from pathlib import Path

import duckdb_sqlalchemy.alembic_impl  # noqa: F401  (teaches Alembic the dialect)
import sqlalchemy as sa
from alembic import command
from alembic.config import Config


def upgrade(connection: sa.Connection) -> None:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    command.upgrade(config, "head")
