"""Listening for the browser, and letting in only the one that has the token. Only this folder needs Shiny."""
