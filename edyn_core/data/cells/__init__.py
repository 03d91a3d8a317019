"""What a column's cells mean: numbers, dates, durations and visit labels."""
