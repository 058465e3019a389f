"""What the theorems say about a model on a line, derived from its declaration."""

from continuum.theory.asymptotics import front_offset, semi_wave_distance
from continuum.theory.bounds import capacity, is_cooperative
from continuum.theory.fate import regime
from continuum.theory.orbit import Orbit, heteroclinic_orbit
from continuum.theory.prediction import predict
from continuum.theory.reproduction import critical_length, reproduction_number, reproduction_path
from continuum.theory.stationary import stationary_profile
from continuum.theory.thresholds import critical_amplitude, critical_expansion
from continuum.theory.waves import SemiWave, Wave, semi_wave, travelling_wave

__all__ = [
    "Orbit",
    "SemiWave",
    "Wave",
    "capacity",
    "critical_amplitude",
    "critical_expansion",
    "critical_length",
    "front_offset",
    "heteroclinic_orbit",
    "is_cooperative",
    "predict",
    "regime",
    "reproduction_number",
    "reproduction_path",
    "semi_wave",
    "semi_wave_distance",
    "stationary_profile",
    "travelling_wave",
]
