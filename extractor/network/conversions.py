"""Conversions between S, Z, Y, H, G and ABCD matrices, and between reference impedances.

Arrays are shaped (..., port, port). A reference impedance is one number, one a port, or an array shaped
(frequency, port), and may be complex. S is in power waves:

    a = (V + Z·I) / (2√Re Z),   b = (V - Z*·I) / (2√Re Z)

Every conversion goes through the port voltages and currents, so none needs a matrix that may not exist.
Where the wanted matrix itself does not exist (Z of a series element), it comes out as inf or NaN.
"""

import numpy as np
from numpy.typing import ArrayLike

from extractor.arrays import ComplexArray


def s_to_z(s: ArrayLike, z0: ArrayLike = 50.0) -> ComplexArray:
    voltage, current = _port_states(s, z0)
    return _divide(voltage, current)


def z_to_s(z: ArrayLike, z0: ArrayLike = 50.0) -> ComplexArray:
    voltage, current = _with_identity(z)
    return _scattering(voltage, current, z0)


def s_to_y(s: ArrayLike, z0: ArrayLike = 50.0) -> ComplexArray:
    voltage, current = _port_states(s, z0)
    return _divide(current, voltage)


def y_to_s(y: ArrayLike, z0: ArrayLike = 50.0) -> ComplexArray:
    current, voltage = _with_identity(y)
    return _scattering(voltage, current, z0)


def s_to_h(s: ArrayLike, z0: ArrayLike = 50.0) -> ComplexArray:
    """[V1, I2] = H [I1, V2]"""
    return _divide(*_exchange_second_rows(*_port_states(s, z0)))


def h_to_s(h: ArrayLike, z0: ArrayLike = 50.0) -> ComplexArray:
    voltage, current = _exchange_second_rows(*_with_identity(h))
    return _scattering(voltage, current, z0)


def s_to_g(s: ArrayLike, z0: ArrayLike = 50.0) -> ComplexArray:
    """[I1, V2] = G [V1, I2]"""
    voltage, current = _port_states(s, z0)
    return _divide(*_exchange_second_rows(current, voltage))


def g_to_s(g: ArrayLike, z0: ArrayLike = 50.0) -> ComplexArray:
    current, voltage = _exchange_second_rows(*_with_identity(g))
    return _scattering(voltage, current, z0)


def s_to_abcd(s: ArrayLike, z0: ArrayLike = 50.0) -> ComplexArray:
    """[V1, I1] = ABCD [V2, -I2]"""
    voltage, current = _port_states(s, z0)
    return _divide(
        _rows(voltage[..., 0, :], current[..., 0, :]), _rows(voltage[..., 1, :], -current[..., 1, :])
    )


def abcd_to_s(abcd: ArrayLike, z0: ArrayLike = 50.0) -> ComplexArray:
    first, second = _with_identity(abcd)
    return _scattering(
        _rows(first[..., 0, :], second[..., 0, :]), _rows(first[..., 1, :], -second[..., 1, :]), z0
    )


def renormalize(s: ArrayLike, z_old: ArrayLike, z_new: ArrayLike) -> ComplexArray:
    """The same network's S for other reference impedances."""
    return _scattering(*_port_states(s, z_old), z_new)


def to_power_waves(s: ArrayLike, z0: ArrayLike, definition: str) -> ComplexArray:
    """S given in 'traveling' waves (field solvers) or 'pseudo' waves. They differ only at a complex z0."""
    reflected, incident = _with_identity(s)
    z = _reference(z0)
    scale = np.sqrt(z) if definition == "traveling" else np.abs(z) / np.sqrt(z.real)
    return _scattering(scale * (incident + reflected), scale / z * (incident - reflected), z0)


def inverse(matrix: ArrayLike) -> ComplexArray:
    """The inverse of each matrix; inf or NaN where there is none."""
    matrix, identity = _with_identity(matrix)
    return _divide(identity, matrix)


def _port_states(s: ArrayLike, z0: ArrayLike) -> tuple[ComplexArray, ComplexArray]:
    """Voltages and currents at every port (row) for a unit wave into each port (column)."""
    reflected, incident = _with_identity(s)
    z = _reference(z0)
    root = np.sqrt(z.real)
    with np.errstate(all="ignore"):
        return (z.conj() * incident + z * reflected) / root, (incident - reflected) / root


def _scattering(voltage: ComplexArray, current: ComplexArray, z0: ArrayLike) -> ComplexArray:
    z = _reference(z0)
    root = np.sqrt(z.real)
    with np.errstate(all="ignore"):
        return _divide((voltage - z.conj() * current) / root, (voltage + z * current) / root)


def _reference(z0: ArrayLike) -> ComplexArray:
    return np.atleast_1d(np.asarray(z0, dtype=complex))[..., np.newaxis]


def _with_identity(matrix: ArrayLike) -> tuple[ComplexArray, ComplexArray]:
    array = np.asarray(matrix, dtype=complex)
    return array, np.broadcast_to(np.eye(array.shape[-1], dtype=complex), array.shape)


def _rows(first: ComplexArray, second: ComplexArray) -> ComplexArray:
    return np.stack([first, second], axis=-2)


def _exchange_second_rows(one: ComplexArray, other: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    return _rows(one[..., 0, :], other[..., 1, :]), _rows(other[..., 0, :], one[..., 1, :])


def _divide(numerator: ComplexArray, denominator: ComplexArray) -> ComplexArray:
    """numerator · denominator⁻¹"""
    with np.errstate(all="ignore"):
        if denominator.shape[-1] == 2:
            a, b, c, d = (denominator[..., row, column, np.newaxis] for row in (0, 1) for column in (0, 1))
            left, right = numerator[..., 0], numerator[..., 1]
            columns = np.stack([left * d - right * c, right * a - left * b], axis=-1)
            return columns / (a * d - b * c)[..., np.newaxis]
        singular = np.asarray(~(np.abs(np.linalg.slogdet(denominator).sign) > 0))[..., np.newaxis, np.newaxis]
        regular = np.where(singular, np.eye(denominator.shape[-1]), denominator)
        return np.where(singular, np.nan, numerator @ np.linalg.inv(regular))
