"""The steps of a run, as thin Prefect tasks."""
