"""From a wide or a long table to checked `Ratings`."""
