"""The one valuation engine: policies in, present values out."""
