"""A one-node Slurm whose configuration, state, ports and munge key are all its own."""

import contextlib
import getpass
import os
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import psutil
from cli_support import kill_all, wait_for

CONFIG = """\
ClusterName=ngbd
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters={listening}
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
# A requeued job waits until its credential has expired: two minutes by default.
AuthInfo=socket={home}/munge.socket,cred_expire=5
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
MinJobAge=3600
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs={cpus}
PartitionName=DEFAULT Nodes=localhost MaxTime=INFINITE
PartitionName=plain Default=YES PriorityTier=1
PartitionName=graceful PriorityTier=1 GraceTime=60
PartitionName=urgent PriorityTier=2
"""
CPUS = 4
ENDED = ("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT")


class Slurm:
    def __init__(self, home):
        # Nothing of a real cluster's environment may steer these commands.
        foreign = ("SLURM", "SBATCH_", "SRUN_", "SQUEUE_", "SCANCEL_", "SINFO_", "NGBD_")
        self.env = {name: v for name, v in os.environ.items() if not name.startswith(foreign)}
        self.env["SLURM_CONF"] = str(home / "slurm.conf")
        self.env["PATH"] += f"{os.pathsep}/usr/sbin"

    def run(self, *command, env=None, check=True, **more):
        time.sleep(0.2)  # these commands are polled
        done = subprocess.run(
            list(map(str, command)),
            env=self.env | {name: str(value) for name, value in (env or {}).items()},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=120,
            **more,
        )
        assert not (check and done.returncode), done.stdout + done.stderr
        return done

    def show(self, job):
        words = self.run("scontrol", "show", "job", job).stdout.split()
        return dict(word.split("=", 1) for word in words if "=" in word)

    def outcome(self, job):
        """Wait for the job's end, and return its state, exit code and number of requeues."""
        wait_for(lambda: self.show(job)["JobState"] in ENDED, timeout=180)
        record = self.show(job)
        return record["JobState"], int(record["ExitCode"].split(":")[0]), int(record["Restarts"])

    def cancel_all(self):
        self.run("scancel", f"--user={getpass.getuser()}")
        wait_for(lambda: not self.run("squeue", "--noheader").stdout, timeout=60)


def _write_config(home):
    with socket.socket() as first, socket.socket() as second:
        for listener in (first, second):
            listener.bind(("127.0.0.1", 0))
        ports = first.getsockname()[1], second.getsockname()[1]
    # Slurm can listen on the host name's address or on all addresses, and on no other.
    local = socket.gethostbyname(socket.gethostname()) == "127.0.0.1"
    listening = "NoCtldInAddrAny,NoInAddrAny" if local else ""
    text = CONFIG.format(
        home=home, ports=ports, listening=listening, user=getpass.getuser(), cpus=CPUS
    )
    (home / "slurm.conf").write_text(text.replace("CommunicationParameters=\n", ""))


@contextlib.contextmanager
def private_slurm():
    with contextlib.ExitStack() as stack:
        # Not pytest's folder: a socket's path must be short.
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ngbd-slurm-")))
        slurm = Slurm(home)
        for program in ("munged", "slurmctld", "slurmd", "sbatch"):
            assert shutil.which(program, path=slurm.env["PATH"]), (
                f"{program} is missing: apt-get install slurmctld slurmd slurm-client munge"
            )
        _write_config(home)
        (home / "state").mkdir()
        (home / "spool").mkdir()
        (home / "munge.key").touch(mode=0o600)
        (home / "munge.key").write_bytes(os.urandom(128))
        log = stack.enter_context((home / "daemons.log").open("a"))
        daemons = []

        def start(*command):
            daemon = psutil.Popen(
                command,
                env=slurm.env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # after Ctrl-C, the daemons must still cancel the jobs
            )
            daemons.append(daemon)
            stack.callback(daemon.wait)
            stack.callback(kill_all, daemon)

        def wait_until(condition):
            wait_for(lambda: any(d.poll() is not None for d in daemons) or condition())
            assert all(d.poll() is None for d in daemons), (home / "daemons.log").read_text()

        home.chmod(0o755)  # munged insists that everyone can reach its socket
        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed")]
        start("munged", "--foreground", f"--socket={home}/munge.socket", *files)
        wait_until((home / "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", "localhost")
        wait_until(lambda: "idle" in slurm.run("sinfo", "-ho", "%t", check=False).stdout.split())
        stack.callback(slurm.cancel_all)
        yield slurm
