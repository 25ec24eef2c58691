"""What one browser tab has open, and how each of its screens answers a change."""
