"""Solvency II's standard formula and risk margin."""
