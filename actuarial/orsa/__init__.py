"""The balance sheet over the years of the plan."""
