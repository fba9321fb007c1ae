"""The tables that a run stores, by stage."""
