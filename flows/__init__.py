"""Prefect flows: the wiring between the steps. Start reading at `calculation.py`."""

from orsaflow.runtime.prefect_server import keep_private

keep_private()
