"""The amplifier designer: `api.design_amplifier`."""
