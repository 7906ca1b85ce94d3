"""Peak memory of a dataset's coordinator, at 100 and at 1,000 sequences."""

import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

TINY = {"frames": 1, "fish.count": 1, "cameras.top.size": [64, 36], "cameras.front": None}


def peak_megabytes(sequences: int) -> float:
    """Of this process alone: the workers are its children."""
    from synth.datasets.dataset import make_dataset

    with tempfile.TemporaryDirectory() as folder:
        make_dataset("zebrafish-tank", folder, sequences, overrides=TINY, images="jpg", workers=2)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    peaks = []
    for sequences in (100, 1000):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            peaks.append(fresh.submit(peak_megabytes, sequences).result())
        print(f"{sequences:5} sequences: {peaks[-1]:.0f} MB")
    print(f"ratio {peaks[1] / peaks[0]:.3f} (target: flat)")


if __name__ == "__main__":
    main()
