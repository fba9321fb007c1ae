"""How things are written for a reader: language, names and figures."""
