"""Mortality, populations and curves, in the layouts that their publishers give them."""
