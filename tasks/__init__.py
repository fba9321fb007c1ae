"""The steps of a run, as Prefect tasks, by stage. Each takes its plan and its data, and never the whole study."""

from orsaflow.runtime.prefect_server import keep_private

keep_private()
