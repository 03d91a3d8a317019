"""From settings to an analysis."""
