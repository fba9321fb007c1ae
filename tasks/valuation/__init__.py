"""The valuation stage's tasks."""
