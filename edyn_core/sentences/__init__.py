"""What is said of an analysis: its findings, its warnings and the remarks under its plots."""
