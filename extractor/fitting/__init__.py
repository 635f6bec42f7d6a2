"""From a measurement to a model, with how far to trust it."""
