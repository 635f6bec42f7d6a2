"""Circuits that pump a varactor: parametric amplifiers, up-converters and multipliers.

Amplitudes are two-sided Fourier coefficients, x(t) = Σ X_k exp(jω_k t) over positive and negative k: a sine
wave's peak is 2|X|, and its power 2 Re(V I*).
"""
