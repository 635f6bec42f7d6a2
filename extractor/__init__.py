"""Equivalent circuits of microwave transistors from measured S-parameters."""
