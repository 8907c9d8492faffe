"""Finding beams and angles from readings: what the procedures share."""
