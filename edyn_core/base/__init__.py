"""What every other room uses: array types, the cache, settings' base and wording."""
