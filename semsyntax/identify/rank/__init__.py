"""The rank test: the Jacobian of the moments at a random point, modulo a prime or in floating point."""
