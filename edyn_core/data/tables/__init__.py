"""A table as it was parsed, before anything is assumed about its meaning."""
