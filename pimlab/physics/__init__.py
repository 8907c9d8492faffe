"""Products, surfaces, horns, rays and radiation: arrays in, arrays out."""
