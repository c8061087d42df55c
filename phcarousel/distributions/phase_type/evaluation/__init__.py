"""The numerical methods behind the density, tails, ageing and draws of a phase-type law."""
