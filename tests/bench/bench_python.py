"""What the Python package adds to a call. It must be installed for the Python that runs the benchmarks."""
import sys

TIMED_CALL = """
import time, h5py, covey
data = h5py.File("data.h5")["X"][:]
start = time.perf_counter()
result = covey.VariableClustering().fit(data).result_
print(time.perf_counter() - start, result.summary["seconds"]["total"])
"""


def bench_python_call(bench):
    bench.simulate("loadings", "-n", 500, "-p", 5000, "-k", 50)
    whole, in_library = map(float, bench.timed(sys.executable, "-c", TIMED_CALL, repeats=3).stdout.split())
    bench.report("fit() over the library's own time, n = 500, p = 5,000", whole / in_library, at_most=1.05)
