from .run import OrderSimulation, Simulation, simulate

__all__ = ["OrderSimulation", "Simulation", "simulate"]
