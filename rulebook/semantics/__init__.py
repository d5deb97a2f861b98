"""From a parsed file to a checked program: names, types, units and grain. No data is read."""
