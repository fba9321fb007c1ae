"""Getting typed cells out of any file: its bytes, its format, its table, and numbers and dates as people write them."""
