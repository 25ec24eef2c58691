"""What every other folder uses: errors, limits, notes, saved records, progress and files."""
