"""Print the seconds that a call takes in this process: python one_call.py FILE FUNCTION KEYWORDS REPEATS.

KEYWORDS is JSON. With no repeats it is the first call's time, and otherwise the median of those after the first.
It uses nothing that an earlier version lacks, as it times those too.
"""

import json
import statistics
import sys
import time

import icc_bayes as ib

if __name__ == "__main__":
    path, function, keywords, repeats = sys.argv[1:]
    data, times = ib.read_data(path), []
    for _ in range(1 + int(repeats)):
        start = time.perf_counter()
        getattr(ib, function)(data, rng=1, **json.loads(keywords))
        times.append(time.perf_counter() - start)
    print(statistics.median(times[1:] or times))
