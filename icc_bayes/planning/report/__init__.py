"""What a plan shows in a notebook and in its report. The plots load Matplotlib, so are imported on first use."""
