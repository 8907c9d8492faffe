"""Reports, comparisons, export and import."""
