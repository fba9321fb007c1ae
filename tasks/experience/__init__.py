"""The experience stage's tasks."""
