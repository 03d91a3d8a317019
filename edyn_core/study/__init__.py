"""From settings to an analysis and its findings."""
