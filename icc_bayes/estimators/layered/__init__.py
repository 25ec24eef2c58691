"""Estimators for clusters made of periods or sub-clusters. A *cell* is one of either, in one cluster."""
