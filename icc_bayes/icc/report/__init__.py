"""What each result says: on the screen, in a notebook and in its report."""
