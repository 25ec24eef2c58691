"""What the estimators of several correlations share. A *cell* is one period, or one sub-cluster, of one cluster."""
