"""Run a study on a one-node Slurm of its own, lose two shards' work, and send those again.

Usage, as root: ``unshare -nu python private_slurm.py CONFIG OUT``. In that network namespace the
daemons can reach, and be reached by, nothing else.
"""

import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

SLURM = [sys.executable, "-m", "evtsim", "slurm"]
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
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 State=UNKNOWN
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


def submit(config, out, *options):
    options = "--out", out, "--shards", "4", "--time", "5", "--submit", *options
    subprocess.run([*SLURM, config, *options], check=True)
    wait_for(lambda: not output("squeue", "-h"))


def main(config, out):
    with ExitStack() as stack:
        start_slurm(stack)
        submit(config, out)
        Path(out, "summary.csv").unlink()
        from evtsim._study.plan import Shard
        from evtsim._study.store import Store

        work = next(iter(Store(out).load_plan().work.values()))
        chunks = sorted(Path(out, "store", work.cell_id).iterdir())
        for number in (2, 4):
            chunks[work.slots(0, work.cell.replicates, Shard(number, 4))[0]].unlink()
        submit(out, out, "--missing")
        later = "--sbatch=--begin=now+1hour"
        big = ["--out", "big", "--shards", "2", "--set", "replicates=1e5", later]
        subprocess.run([*SLURM, config, *big, "--submit"], check=True)
        print("CPUs to collect:", output("squeue", "-h", "-n", "evtsim-collect", "-o", "%C"))


if __name__ == "__main__":
    main(*sys.argv[1:])
