"""What the columns of a table are, by their names and by how they behave."""
