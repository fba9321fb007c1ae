"""Mortality tables and their closure at the oldest ages."""
