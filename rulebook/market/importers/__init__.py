"""Publishers' files as input tables."""
