"""Print the seconds that a process's first `compare` takes: python one_comparison.py FILE KEYWORDS.

KEYWORDS is JSON. It uses nothing that an earlier version lacks, as it times those too.
"""

import json
import sys
import time

import icc_bayes as ib

if __name__ == "__main__":
    data, keywords = ib.read_data(sys.argv[1]), json.loads(sys.argv[2])
    start = time.perf_counter()
    ib.compare(data, rng=1, **keywords)
    print(time.perf_counter() - start)
