"""From an insurer's own lives to a validated table: exposure, raw rates, graduation and tests."""
