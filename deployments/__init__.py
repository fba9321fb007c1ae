"""What a Prefect server offers in its UI."""

from orsaflow.runtime.prefect_server import keep_private

keep_private()
