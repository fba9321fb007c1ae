"""Files as people have them, to validated frames."""
