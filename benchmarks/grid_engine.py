"""`python -m benchmarks.grid_engine` runs experiments on a real Grid Engine (SGE).

It needs root, and Debian's gridengine-master, gridengine-exec and gridengine-client. Their daemons
listen on every interface, so all of it runs in a network of its own that has only loopback.
"""

import os
import re
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from benchmarks.cluster import Scene, cancelled, serial_result
from benchmarks.slurm import output, wait_for
from benchmarks.timing import COMMAND, markdown, output_of

_SHARE, _PROGRAMS = Path("/usr/share/gridengine"), Path("/usr/lib/gridengine")
_ENVIRONMENT = """pe_name smp
slots 99
user_lists NONE
xuser_lists NONE
start_proc_args NONE
stop_proc_args NONE
allocation_rule $pe_slots
control_slaves FALSE
job_is_first_task TRUE
urgency_slots min
accounting_summary FALSE
qsort_args NONE"""


def _changed(text: str, **values: object) -> str:
    for key, value in values.items():
        text = re.sub(rf"(?m)^{key}\s.*", f"{key} {value}", text)
    return text + "\n"


@contextmanager
def _grid_engine(root: Path) -> Iterator[None]:
    common, spool = root / "default" / "common", root / "spool"
    for folder in common, spool / "db", spool / "qmaster" / "job_scripts", spool / "execd":
        folder.mkdir(parents=True)
    for name in "bin", "lib", "util", "utilbin":
        (root / name).symlink_to(f"/var/lib/gridengine/{name}")
    os.environ.update(SGE_ROOT=str(root), SGE_CELL="default", SGE_ND="1")
    os.environ.update(SGE_QMASTER_PORT="6444", SGE_EXECD_PORT="6445")
    host = socket.gethostname()
    (common / "act_qmaster").write_text(f"{host}\n")
    (common / "host_aliases").write_text(f"{host} localhost\n")
    places = {"spooling_params": spool / "db", "qmaster_spool_dir": spool / "qmaster"}
    (common / "bootstrap").write_text(
        _changed((_SHARE / "default-bootstrap").read_text(), admin_user="none", **places)
    )

    def written(text: str, **values: object) -> Path:
        (root / "draft").write_text(_changed(text, **values))
        return root / "draft"

    configuration = (_SHARE / "default-configuration").read_text()
    settings = {
        "min_uid": 0,
        "min_gid": 0,
        "execd_spool_dir": spool / "execd",
        "load_report_time": "0:0:2",
    }
    output_of([_PROGRAMS / "spoolinit", "berkeleydb", "libspoolb", spool / "db", "init"])
    for part, source in {
        "configuration": written(configuration, **settings),
        "complexes": _SHARE / "util/resources/centry",
        "usersets": _SHARE / "util/resources/usersets",
        "managers": "root",
    }.items():
        output_of([_PROGRAMS / "spooldefaults", part, source])
    with ExitStack() as stack:
        for daemon in "sge_qmaster", "sge_execd":
            process = subprocess.Popen([_PROGRAMS / daemon], stdout=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            wait_for(lambda: "root" in output("qconf", "-sm"), 30, 0.5)
        output_of(["qconf", "-as", host])
        output_of(
            ["qconf", "-Msconf", written(output("qconf", "-ssconf"), schedule_interval="0:0:1")]
        )
        output_of(["qconf", "-Ap", written(_ENVIRONMENT)])
        queue = {"hostlist": host, "slots": 16, "pe_list": "smp", "load_thresholds": "NONE"}
        output_of(["qconf", "-Aq", written(output("qconf", "-sq"), qname="main", **queue)])
        yield


def main() -> None:
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        os.execvp("unshare", ["unshare", "--net", sys.executable, "-m", "benchmarks.grid_engine"])
    output_of(["ip", "link", "set", "lo", "up"])
    with tempfile.TemporaryDirectory() as name, _grid_engine(Path(name)):
        root, profile = Path(name), ['scheduler = "sge"', "max_jobs = 1"]
        outside, queued = (Scene(root / each, *profile) for each in ("outside", "queued"))
        seen = {"worker jobs are deleted from outside": (cancelled(outside, "qdel"), outside)}
        (queued.folder / "slow").touch()
        queued.submit()
        queued.wait(lambda: queued.status("workers") == "4 worker(s)")
        output_of([*COMMAND, "cancel", queued.run])
        queued.wait(lambda: not output("qstat"))
        keys = len(list(queued.folder.glob("scratch/keys-*")))
        (queued.folder / "slow").unlink()
        output_of([*COMMAND, "submit", queued.run, "--cluster", queued.folder / "profile.toml"])
        seen["`submit`, `cancel` and `submit` again"] = f"{keys} folders of keys left", queued
        serial = serial_result(root)
        rows = [
            {
                "mishap": mishap,
                "seen": what,
                "bytes of a serial run": "yes" if scene.result() == serial else "NO",
            }
            for mishap, (what, scene) in seen.items()
        ]
        queued.wait(lambda: not output("qstat"))
        print(markdown(rows))


if __name__ == "__main__":
    main()
