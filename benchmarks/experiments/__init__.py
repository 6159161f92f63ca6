"""The paper's neural experiments and two more, run through the public estimators."""
