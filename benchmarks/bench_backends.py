"""The three back ends side by side, on one core and on whatever devices JAX has."""

import functools
import importlib.util
import os

from benchmarks import twins
from benchmarks.harness import duration, figure, seconds, speedup
from evtsim_kernels import bridge_plan as column
from evtsim_kernels.backends import kernels

PATHS = 2**15


def plain_scan(plan):
    """Both band suprema as one would first write them in JAX, as a function of the paths."""
    import jax
    import jax.numpy as jnp

    @functools.partial(jax.jit, static_argnums=1)
    def suprema(key, paths):
        keys = jax.random.split(key, len(plan.steps) + 1)
        r, z1, z2 = jax.random.normal(keys[0], (3, paths))

        def step(state, given):
            (b, j, c, d), (row, key) = state, given
            z = jax.random.normal(key, (paths,))
            j += row[column.AREA] * b
            b = row[column.KEEP] * b + row[column.PULL] * r + row[column.NOISE] * z
            u = row[column.U_B] * b + row[column.U_R] * r
            v = row[column.V_J] * j + row[column.V_B] * b + row[column.V_R] * r
            return (b, j, jnp.maximum(c, abs(u)), jnp.maximum(d, abs(v))), None

        b = plan.start[0] * r + plan.start[1] * z1
        j = plan.start[2] * r + plan.start[3] * z1 + plan.start[4] * z2
        return jax.lax.scan(step, (b, j, 0 * b, 0 * b), (plan.steps, keys[1:]))[0][2:]

    return lambda paths: jax.block_until_ready(suprema(jax.random.key(0), paths))


def against_plain_scan(case):
    import jax

    with jax.default_device(jax.devices("cpu")[0]):
        scan = plain_scan(case.before[0])
        plain = min(
            seconds(functools.partial(scan, paths)) / paths for paths in (2**11, 2**13, 2**15)
        )
        for backend, goal in (("jax", 1), ("numba", 2.5)):
            ours = seconds(functools.partial(case.call, backend, PATHS)) / PATHS
            against = "lax.scan over jax.random.normal, at its best width"
            speedup(f"{backend}, CPU band step", ours / case.work, against, plain / case.work, goal)


def unit_time(case, backend):
    """Seconds for a unit of work, over enough paths to fill the back end's vectors or devices."""
    if backend == "jax":
        paths = case.tile_paths() * (1 if case.path_to_a_lane else 32)
    else:
        paths = min(2**20 // case.work, 2**13)
    return seconds(functools.partial(case.call, backend, paths)) / (paths * case.work)


def main():
    if hasattr(os, "sched_setaffinity"):  # before JAX starts, since it would use every core
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    cases = {unit: case.tails_only() for unit, case in twins.cases().items()}
    names = {"numba": "numba"}
    if importlib.util.find_spec("jax"):
        against_plain_scan(cases["band step"])
        names["jax"] = f"jax on {kernels('jax', 'device').describe()}"
    else:
        print("JAX is not installed, so its figures are left out.")
    for unit, case in cases.items():
        plain = unit_time(case, "numpy")
        for backend, name in names.items():
            ours = unit_time(case, backend)
            figure(f"{unit}, {name}: {duration(ours)}; numpy: {duration(plain)}", plain / ours, "x")


if __name__ == "__main__":
    main()
