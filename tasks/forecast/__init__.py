"""The forecast stage's tasks."""
