"""Negative-resistance oscillators, fixed or tuned by a varactor."""

from extractor.design.oscillator.api import design_oscillator

__all__ = ["design_oscillator"]
