"""Laplace's quadratures along a conic: once for each planet's share, repeated for the true path."""
