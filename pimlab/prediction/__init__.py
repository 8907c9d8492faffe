"""From a campaign to angles, levels and gains."""
