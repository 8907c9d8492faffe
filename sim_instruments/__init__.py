"""Simulated instruments on one simulated range."""
