"""Times and durations: timestamps of every type, their text, and parameters that are times."""
