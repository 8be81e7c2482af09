"""``evtsim slurm``."""

from typing import Annotated

import typer

from evtsim._cli.options import Backend, ConfigArgument, DataDir, Out, RedoChanged, Set, flag
from evtsim._cli.output import show, tell

app = typer.Typer()


@app.command()
def slurm(
    config: ConfigArgument,
    out: Out,
    shards: Annotated[int, flag("N", "The number of array tasks.")],
    submit: Annotated[bool, typer.Option("--submit", help="Send the scripts to sbatch.")] = False,
    missing: Annotated[
        bool, typer.Option("--missing", help="Only the shards that still have work to do.")
    ] = False,
    cpus: Annotated[int, flag("N", "CPUs for each task: a worker on each, except for jax.")] = 1,
    gpus: Annotated[
        str | None, flag("N", "GPUs for each task of the array, as in 1 or h100:1.")
    ] = None,
    time: Annotated[str | None, typer.Option(help="A job's time limit, such as 2:00:00.")] = None,
    memory: Annotated[str | None, typer.Option(help="A job's memory, such as 2G.")] = None,
    partition: Annotated[str | None, typer.Option(help="The partition to run in.")] = None,
    account: Annotated[str | None, typer.Option(help="The account to charge.")] = None,
    max_running: Annotated[int | None, flag("N", "The most tasks that may run at once.")] = None,
    sbatch: Annotated[
        list[str] | None, flag("OPTION", "Any other, as in --sbatch=--qos=long. Repeatable.")
    ] = None,
    collect_sbatch: Annotated[
        list[str] | None, flag("OPTION", "As --sbatch, but for the collect job alone.")
    ] = None,
    backend: Backend = None,
    overrides: Set = None,
    data_dir: DataDir = None,
    redo_changed: RedoChanged = False,
) -> None:
    """Write a Slurm array script and a dependent collect job into DIR/slurm."""
    import shlex

    from evtsim._study import slurm as scripts
    from evtsim._study.job import prepare
    from evtsim._study.slurm_request import Request
    from evtsim._study.status import ranges

    request = Request(
        shards=shards,
        cpus=cpus,
        gpus=gpus,
        time=time,
        memory=memory,
        partition=partition,
        account=account,
        max_running=max_running,
        sbatch=sbatch or (),
        collect_sbatch=collect_sbatch or (),
    )
    if submit:
        scripts.require_sbatch()
    job = prepare(
        config,
        out,
        backend=backend,
        overrides=overrides,
        data_dir=data_dir,
        redo_changed=redo_changed,
    )
    plan, store = job.plan, job.store
    assert store is not None
    chosen = scripts.write_scripts(store, plan, request, missing=missing)
    home = store.folder / "slurm"
    if chosen:
        show(f"Wrote the scripts for shards {ranges(chosen)} of {shards} into {home}")
    else:
        show(f"No shard has work to do, so the scripts in {home} only collect.")
    if 0 < plan.turns < shards:
        tell(f"Warning: the study has only {plan.turns} chunks, so the later shards will be idle.")
    for note in request.notes(plan.backend, chosen[-1]) if chosen else ():
        tell(f"Warning: {note}")
    if submit:
        show(scripts.submit(store))
    else:
        show(f"To send them: sh {shlex.quote(str(home / 'submit.sh'))}")
