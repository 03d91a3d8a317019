"""What every other package uses: array types, the cache, the base of the settings, and wording."""
