"""Gains, circles and noise of a two-port at one frequency: `api.analyze`."""
