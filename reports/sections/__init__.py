"""What each section of the report says, from the stored tables."""
