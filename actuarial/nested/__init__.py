"""Economic capital by nested simulations: a real-world year, then a market-consistent value in each of its scenarios."""
