"""Instruments, limits, the RF guard and the taking of one reading."""
