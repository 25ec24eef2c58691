"""What each screen asks, and the call of the library that the answers make."""
