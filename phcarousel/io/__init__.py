"""Reading pick times, and saving and loading models."""
