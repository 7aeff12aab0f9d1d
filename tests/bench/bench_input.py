"""Reading text against pandas, and a whole run on a brain scan."""
import io
import sys

import nibabel
import numpy as np

PANDAS = "import pandas, sys, time; t = time.time(); pandas.read_csv(sys.argv[1]); print(time.time() - t)"


def write_csv(path, megabytes, columns, digits):
    """Repeats one block of random rows; neither reader gains from the repetition."""
    block = io.BytesIO()
    np.savetxt(block, np.random.default_rng(1).normal(size=(200_000 // columns, columns)), f"%.{digits}g", ",")
    with open(path, "wb") as file:
        file.write(",".join(f"v{i}" for i in range(columns)).encode() + b"\n")
        while file.tell() < megabytes * 1e6:
            file.write(block.getbuffer())


def read_with_covey(bench, path, threads):
    """Seconds, peak megabytes and the matrix's megabytes."""
    run = bench.timed(bench.build / "tests/bench/read_file", path, threads, repeats=2)
    figures = {key: float(value) for key, value in map(str.split, run.stdout.splitlines())}
    return figures["seconds"], run.megabytes, figures["matrix_megabytes"]


def bench_input_csv(bench):
    path = bench.folder / "table.csv"
    for columns, digits in [(1000, 7), (50_000, 17)]:
        label = f"500 MB, p={columns}, {digits} digits"
        write_csv(path, 50, columns, digits)
        small_seconds, small_peak, _ = read_with_covey(bench, path, 1)
        write_csv(path, 500, columns, digits)
        seconds, peak, matrix = read_with_covey(bench, path, 1)
        pandas = float(bench.timed(sys.executable, "-c", PANDAS, path).stdout)
        bench.report(f"{label}: one thread", seconds, "s")
        bench.report(f"{label}: speed-up over pandas, one thread", pandas / seconds, "x", at_least=2)
        bench.report(f"{label}: speed-up over pandas, {bench.cores} threads",
                     pandas / read_with_covey(bench, path, bench.cores)[0], "x", at_least=2)
        bench.report(f"{label}: peak memory / matrix", peak / matrix, at_most=1.5)
        bench.report(f"{label}: time / time at 50 MB", seconds / small_seconds, at_most=12)
        bench.report(f"{label}: memory / memory at 50 MB", peak / small_peak, at_most=10)


def bench_input_scan(bench):
    """An ellipsoid of 20 compact regions. Each voxel is its region's signal plus as much noise."""
    random = np.random.default_rng(1)
    grid = np.array([64, 64, 40])
    places = np.moveaxis(np.indices(grid), 0, -1)
    mask = (((places - grid / 2 + 0.5) / (0.47 * grid)) ** 2).sum(-1) < 1
    centres = random.choice(places[mask], 20, replace=False)
    regions = mask * (1 + ((places[..., None, :] - centres) ** 2).sum(-1).argmin(-1))
    scan = random.standard_normal((21, 300), "f4")[regions] + random.standard_normal((*grid, 300), "f4")
    for name, voxels in [("scan", (100 + scan) * mask[..., None]), ("mask", mask.astype("u1"))]:
        nibabel.save(nibabel.Nifti1Image(voxels, np.diag([3, 3, 3, 1])), bench.folder / f"{name}.nii.gz")
    run = bench.covey("cluster", "scan.nii.gz", "--mask", "mask.nii.gz")
    found = np.asarray(nibabel.load(run.output / "clusters.nii.gz").dataobj)
    shared = np.zeros((found.max() + 1, 21), int)
    np.add.at(shared, (found, regions), 1)
    label = "64 x 64 x 40 voxels, 300 volumes"
    bench.report(f"{label}: time", run.seconds, "s", at_most=60)
    bench.report(f"{label}: peak memory", run.megabytes, "MB", at_most=1000)
    bench.report(f"{label}: misplaced voxels", found.size - min(shared.max(0).sum(), shared.max(1).sum()), at_most=0)
