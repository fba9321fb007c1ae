"""Results."""

from orsaflow.schemas.declaration import Table

TABLES: tuple[Table, ...] = ()
