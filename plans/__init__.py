"""From a study and its files to each stage's plan: cross-checks, settled defaults, the engine's terms. No Prefect."""
