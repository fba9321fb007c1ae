"""The economic capital stage's tasks."""
