"""DuckDB quotes the system's errors in the user's language. These messages are written after its format on Windows."""

import errno

import pytest
import sqlalchemy as sa

from orsaflow.errors import OrsaflowError
from orsaflow.warehouse import database

FRENCH = 'IO Error: Cannot open file "warehouse.duckdb": Ce fichier est utilisé par un autre processus.'
GERMAN = 'IO Error: Cannot open file "warehouse.duckdb": Die Datei wird von einem anderen Prozess verwendet.'


@pytest.mark.parametrize(
    "error",
    [
        sa.exc.OperationalError(None, None, Exception(GERMAN)),
        UnicodeDecodeError("utf-8", FRENCH.encode("cp1252"), 68, 69, "invalid continuation byte"),
    ],
)
def test_a_held_warehouse_is_waited_for_in_any_language(tmp_path, monkeypatch, error):
    warehouse, engine, refusals = database.Database(tmp_path), database._engine, [error] * 2
    with warehouse.writing():
        pass

    def held(*where):
        if refusals:
            raise refusals.pop()
        return engine(*where)

    monkeypatch.setattr(database, "_engine", held)
    with warehouse.reading() as connection:
        assert (connection.scalar(sa.text("SELECT count(*) FROM runs")), refusals) == (0, [])
    refusals.append(error)
    monkeypatch.setattr(database, "PATIENCE", 0)
    with pytest.raises(OrsaflowError, match="Close it there"), warehouse.writing():
        pass


def test_a_full_disk_is_known_in_any_language(tmp_path):
    with pytest.raises(OrsaflowError, match="its disk is full"), database.Database(tmp_path).writing():
        raise OSError(errno.ENOSPC, "Aucun espace disponible sur le périphérique")
