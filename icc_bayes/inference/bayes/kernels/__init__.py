"""Log posteriors and their gradients, compiled by Numba. The compiled code may use nothing of ours from elsewhere."""
