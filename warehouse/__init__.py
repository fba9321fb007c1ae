"""The workspace on disk: runs, lineage and results in DuckDB, and copies of the inputs."""
