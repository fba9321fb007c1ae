"""The longevity stage's tasks."""
