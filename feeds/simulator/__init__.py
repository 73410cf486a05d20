"""A made-up market from an arbitrage-free model, sharing no formula with the rest of stirscan."""

from feeds.simulator.gaps import PlantedGap
from feeds.simulator.settings import SimulationSettings
from feeds.simulator.simulation import Simulation

__all__ = ["PlantedGap", "Simulation", "SimulationSettings"]
