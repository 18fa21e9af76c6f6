"""Test hosts in network namespaces, on a bridge in a namespace of its own. It needs root."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import psutil
from cli_support import kill_all, wait_for

DELAY_MS = 2  # each way, on each host's link
# What ssh would do. Each host has its own name, temporary folders and kernel cache.
SHELL = """\
#!/bin/sh
while [ "${{1#-}}" != "$1" ]; do shift; done
host=$1
shift
exec ip netns exec {prefix}-"$host" unshare --uts --mount sh -c '
    hostname "$0" && mount -t tmpfs tmpfs /dev/shm && mount --bind "{home}/$0/tmp" {home}/tmp &&
    mount --bind "{home}/$0/cache" {home}/cache &&
    if [ -e "{home}/$0/hidden" ]; then mount -t tmpfs tmpfs "$(cat "{home}/$0/hidden")"; fi &&
    eval "$*"' "$host" "$@"
"""


def run(*command):
    return subprocess.run(
        list(map(str, command)), check=True, capture_output=True, text=True
    ).stdout


@dataclass
class Hosts:
    home: Path
    prefix: str
    names: list

    def inside(self, name):
        return "ip", "netns", "exec", f"{self.prefix}-{name}"

    def start(self, ranks, *arguments):
        """`ranks` says how many each host gets. Rank 0 is on the first."""
        places = ",".join(f"{name}:{count}" for name, count in ranks.items())
        launcher = Path(sys.executable).with_name("mpirun"), "-launcher", "ssh", "-launcher-exec"
        where = self.home / "shell", "-localhost", "10.77.0.1", "-hosts", places
        # UCX would see that the hosts share a kernel, and go through memory.
        env = {
            "UCX_TLS": "tcp,self",
            "NGBD_MPI_CACHE": "",
            "TMPDIR": self.home / "tmp",
            "XDG_CACHE_HOME": self.home / "cache",
        }
        command = *launcher, *where, "-n", sum(ranks.values()), sys.executable, "-m", "ngbd_mpi"
        return psutil.Popen(
            list(map(str, [*self.inside("switch"), *command, *arguments])),
            env=os.environ | {name: str(value) for name, value in env.items()},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def processes(self, name):
        pids = run("ip", "netns", "pids", f"{self.prefix}-{name}").split()
        return [psutil.Process(int(pid)) for pid in pids if psutil.pid_exists(int(pid))]

    def bytes_sent(self, name):
        return int(run(*self.inside(name), "cat", "/sys/class/net/eth0/statistics/tx_bytes"))

    def set_link(self, name, state):
        run(*self.inside("switch"), "ip", "link", "set", name, state)


def _join(hosts, name, number, stack):
    """The host's link goes through a wire with a delay, between two taps."""
    switch, own, socket = hosts.inside("switch"), hosts.inside(name), hosts.home / name / "wire"
    for command in (
        f"link add {name} type veth peer name eth0 netns {hosts.prefix}-{name}",
        f"link add near-{name} type bridge",
        *(f"tuntap add {end}-{name} mode tap" for end in "ab"),
        *(f"link set {link} master near-{name} up" for link in (name, f"a-{name}")),
        f"link set b-{name} master hub up",
        f"link set near-{name} up",
    ):
        run(*switch, "ip", *command.split())
    for command in (f"addr add 10.77.0.{number}/24 dev eth0", "link set eth0 up", "link set lo up"):
        run(*own, "ip", *command.split())
    for daemon in (
        ("vde_switch", "--hub", "--tap", f"a-{name}", "--sock", socket),
        ("wirefilter", "-v", f"{socket}:tap://b-{name}", "-d", DELAY_MS),
    ):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = psutil.Popen(list(map(str, [*switch, *daemon])), stdin=subprocess.PIPE, **quiet)
        stack.callback(process.communicate)
        stack.callback(kill_all, process)
        wait_for((socket / "ctl").exists, 10)


@contextlib.contextmanager
def private_hosts(names):
    for program in ("ip", "vde_switch", "wirefilter"):
        assert shutil.which(program), "run apt-get install iproute2 vde-switch vde-wirefilter"
    with contextlib.ExitStack() as stack:
        # Not under /dev/shm, which each host hides.
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ngbd-", dir="/tmp")))
        hosts = Hosts(home, f"ngbd{os.getpid()}", names)

        def remove(name):
            for process in hosts.processes(name):
                kill_all(process)
            run("ip", "netns", "delete", f"{hosts.prefix}-{name}")

        for name in ("switch", *names):
            run("ip", "netns", "add", f"{hosts.prefix}-{name}")
            stack.callback(remove, name)
        for command in ("link add hub type bridge", "addr add 10.77.0.1/24 dev hub"):
            run(*hosts.inside("switch"), "ip", *command.split())
        for link in ("hub", "lo"):
            run(*hosts.inside("switch"), "ip", "link", "set", link, "up")
        for folder in (home, *(home / name for name in names)):
            for leaf in ("tmp", "cache"):
                (folder / leaf).mkdir(parents=True)
        for number, name in enumerate(names, 2):
            _join(hosts, name, number, stack)
        # The last host has to compile the kernel.
        cache = {"NGBD_MPI_CACHE": "", "XDG_CACHE_HOME": str(home / names[0] / "cache")}
        subprocess.run(
            [sys.executable, "-m", "ngbd_mpi.precompile"], env=os.environ | cache, check=True
        )
        for name in names[1:-1]:
            shutil.copytree(home / names[0] / "cache", home / name / "cache", dirs_exist_ok=True)
        (home / "shell").write_text(SHELL.format(prefix=hosts.prefix, home=home))
        (home / "shell").chmod(0o755)
        yield hosts
