"""Measurement files in, one module a format."""
