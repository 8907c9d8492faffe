"""The starter files behind `init` and `demo`."""
