"""The words, tables and plots of a reliability."""
