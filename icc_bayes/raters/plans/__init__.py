"""The size of a study of reliability."""
