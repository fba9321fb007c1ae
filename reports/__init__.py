"""Stored results to HTML, Excel and Prefect artifacts. Computes nothing."""
