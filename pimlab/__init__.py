"""Predict, measure and review the passive intermodulation of reflector antennas."""
