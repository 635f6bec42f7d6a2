"""Circuits designed from a model."""
