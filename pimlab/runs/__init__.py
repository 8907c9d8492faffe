"""Running, resuming and opening runs."""
