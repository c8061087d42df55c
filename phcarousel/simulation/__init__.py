"""Simulation of the picker. It uses nothing of the solvers, so it can check them."""

from .run import OrderSimulation, Simulation, simulate

__all__ = ["OrderSimulation", "Simulation", "simulate"]
