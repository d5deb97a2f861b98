"""Bond index methodologies as .rules files."""
