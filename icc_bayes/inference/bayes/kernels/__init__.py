"""Log posteriors and their gradients, compiled by Numba. They may import nothing of ours from outside this folder."""
