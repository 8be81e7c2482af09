"""Use a one-node Slurm of its own, whose one GPU is make-believe.

Usage, as root: ``unshare -nu python private_slurm.py run CONFIG OUT``, or ``ask CONFIG REQUESTS``.
In that network namespace the daemons can reach, and be reached by, nothing else.
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

SLURM = [sys.executable, "-m", "evtsim", "slurm"]
FIELDS = {
    "account": "%a",
    "partition": "%P",
    "time": "%l",
    "cpus": "%C",
    "memory": "%m",
    "gpus": "%b",
    "tasks": "%K",
}
CONFIG = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={home}/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ReturnToService=2
GresTypes=gpu
MaxArraySize=5001
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000 Gres=gpu:1 State=UNKNOWN
PartitionName=other Nodes=ALL State=UP
PartitionName=main Nodes=ALL Default=YES State=UP
"""


def output(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, output("squeue") + output("sinfo")
        time.sleep(0.5)


def start_slurm(stack):
    for space in ("net", "uts"):
        ours, parents = (Path(f"/proc/{pid}/ns/{space}") for pid in ("self", os.getppid()))
        assert ours.readlink() != parents.readlink(), "run me under unshare -nu"
    socket.sethostname("localhost")  # The daemons listen on what the host's name resolves to.
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    # With AI_ADDRCONFIG, glibc resolves no IPv4 address while 127.0.0.1 is the only one.
    subprocess.run(["ip", "address", "add", "127.0.0.2/8", "dev", "lo"], check=True)
    home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))
    home.chmod(0o755)
    for name in ("state", "spool"):
        (home / name).mkdir()
    (home / "key").write_bytes(os.urandom(128))
    (home / "key").chmod(0o600)
    (home / "slurm.conf").write_text(CONFIG.format(home=home))
    (home / "gres.conf").write_text("Name=gpu File=/dev/zero\n")
    os.environ["SLURM_CONF"] = str(home / "slurm.conf")

    def daemon(*command):
        process = stack.enter_context(subprocess.Popen(command))
        stack.callback(process.terminate)

    files = [f"--{name}-file={home}/{name}" for name in ("key", "pid", "seed", "log")]
    daemon("munged", "--foreground", f"--socket={home}/munge.socket", *files)
    wait_for((home / "munge.socket").exists)
    daemon("slurmctld", "-D")
    daemon("slurmd", "-D")
    wait_for(lambda: output("sinfo", "-h", "-o", "%T") == "idle")


def submit(config, out, *options, **environment):
    """Gives the finished command. Later options replace those given here."""
    options = "--out", out, "--shards", "4", "--time", "5", "--submit", *options
    return subprocess.run(
        [*SLURM, config, *options], env=os.environ | environment, capture_output=True, text=True
    )


def run(*arguments):
    done = submit(*arguments)
    assert done.returncode == 0, done.stderr
    print(done.stdout)
    wait_for(lambda: not output("squeue", "-h"))


def queued(config, out, *options, **environment):
    """What Slurm makes of jobs that never start: the command's end, and each job's FIELDS."""
    done = submit(config, out, "--sbatch=--begin=now+1hour", *options, **environment)
    lines = output("squeue", "-h", "-o", "|".join(["%j", *FIELDS.values()])).splitlines()
    rows = [line.split("|") for line in lines]
    jobs = {name: dict(zip(FIELDS, values, strict=True)) for name, *values in rows}
    output("scancel", "--user", "root")
    wait_for(lambda: not output("squeue", "-h"))
    return {"status": done.returncode, "err": done.stderr, "jobs": jobs}


def run_twice(config, out):
    """Run a study, lose two shards' work, and send those again."""
    with ExitStack() as stack:
        start_slurm(stack)
        run(config, out)
        Path(out, "summary.csv").unlink()
        from evtsim._study.plan import Shard
        from evtsim._study.store import Store

        work = next(iter(Store(out).load_plan().work.values()))
        chunks = sorted(Path(out, "store", work.cell_id).iterdir())
        for number in (2, 4):
            for slot in work.slots(0, work.cell.replicates, Shard(number, 4))[:1]:
                chunks[slot].unlink()
        run(out, out, "--missing")


def ask(config, requests):
    """Answer each request in a JSON file: a name, with evtsim's options and the environment."""
    with ExitStack() as stack:
        start_slurm(stack)
        answers = {
            name: queued(config, name, *options, **environment)
            for name, (options, environment) in json.loads(Path(requests).read_text()).items()
        }
        Path("answers.json").write_text(json.dumps(answers))
        run(config, "on-gpu", "--shards", "1", "--backend", "jax", "--sbatch=--gres=gpu:1")


if __name__ == "__main__":
    {"run": run_twice, "ask": ask}[sys.argv[1]](*sys.argv[2:])
