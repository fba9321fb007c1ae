"""Prefect flows: the wiring between the steps."""

from orsaflow.prefect_server import keep_private

keep_private()
