"""The app in the browser. It parses and shows: every number, rule and message is the library's."""
