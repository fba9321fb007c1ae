"""The models, tables and readers for a notebook: no study, workspace or Prefect."""
