"""Input that can be read, but is probably not what its owner meant."""
