"""How much capital longevity risk needs, and the flat shock that costs the same."""
