"""From a table of any shape to one with a row a measurement."""
