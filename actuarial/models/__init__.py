"""Stochastic mortality models: declared once, then fitted, projected and simulated by one engine."""
