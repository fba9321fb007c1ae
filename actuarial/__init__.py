"""The mathematics, on arrays and frames. No file, database or Prefect."""
