"""The plots of estimates, posteriors and comparisons. They load Matplotlib, so they are imported on first use."""
