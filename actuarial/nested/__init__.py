"""Economic capital by nested simulations."""
