"""Netlists as data, their solver, and fitted models."""
