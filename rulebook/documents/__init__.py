"""Pages and documents, made from a program or from results given as plain data."""
