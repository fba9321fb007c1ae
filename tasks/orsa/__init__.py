"""The steps of the ORSA."""
