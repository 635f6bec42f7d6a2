"""Measurements and the maths of networks."""
