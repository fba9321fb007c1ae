"""Prefect flows: the wiring between the steps."""

from orsaflow.runtime.prefect_server import keep_private

keep_private()
