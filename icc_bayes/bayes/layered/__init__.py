"""Joint posteriors of the correlations in clusters made of periods or sub-clusters."""
