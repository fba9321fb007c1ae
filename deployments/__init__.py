"""What a Prefect server offers in its UI."""
