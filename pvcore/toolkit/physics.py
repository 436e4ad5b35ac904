"""The exact SI constants, and the thermal voltage."""

from pvcore.types.curve import BOLTZMANN, ELEMENTARY_CHARGE, ZERO_CELSIUS, Floats, thermal_voltage

__all__ = ["BOLTZMANN", "ELEMENTARY_CHARGE", "ZERO_CELSIUS", "Floats", "thermal_voltage"]
