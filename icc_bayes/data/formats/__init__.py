"""One reader for each family of file formats. Each takes the bytes of a file and returns a pandas frame."""
