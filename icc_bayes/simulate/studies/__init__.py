"""The studies that can be run by name: two papers', and our own."""
