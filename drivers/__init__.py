"""VISA drivers, one file per instrument family."""
