"""Widening float32 data to the decimals that they show, against printing and parsing them."""

import numpy as np

from benchmarks import harness
from evtsim._core.narrow import as_float64

COUNT, PRINTED = 10**7, 10**5


def main() -> None:
    values = np.random.default_rng(0).pareto(3, COUNT)
    for name, data in (("unrounded", values), ("rounded", values.round(1))):
        narrow = data.astype(np.float32)
        ours = harness.seconds(lambda x=narrow: as_float64(x), 1)
        text = harness.seconds(lambda x=narrow: x[:PRINTED].astype(str).astype(float), 1)
        work = f"1e7 {name} float32 values"
        harness.speedup(work, ours, "through text, scaled up", text * COUNT / PRINTED, 5)


if __name__ == "__main__":
    main()
