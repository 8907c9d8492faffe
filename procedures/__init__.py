"""Measurement procedures, one file each."""
