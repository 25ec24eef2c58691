"""The notes on what a reader of a plan should be wary of."""
