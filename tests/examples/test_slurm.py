"""The Slurm example on a private one-node cluster on loopback. Set KLMG_TEST_SLURM=1 to run it."""

import json
import os
import socket
import subprocess
import time

import pytest

from harness import BUILD, ENVIRONMENT, ROOT, TIME_OUT, checksums, execute, solve

CONFIGURATION = """ClusterName=klmg
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SlurmdParameters=config_overrides
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=ALL Default=YES
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture
def slurm(tmp_path):
    (tmp_path / "slurm.conf").write_text(CONFIGURATION.format(
        host=socket.gethostname().split(".")[0], ports=[free_port(), free_port()], folder=tmp_path))
    variables = {"SLURM_CONF": f"{tmp_path}/slurm.conf", "PATH": f"{BUILD}:{os.environ['PATH']}"}
    daemons = [subprocess.Popen([name, "-D"], env=dict(ENVIRONMENT, **variables))
               for name in ("slurmctld", "slurmd")]
    yield lambda line: execute(line.split(), cwd=tmp_path, **variables).stdout.strip()
    for daemon in daemons:
        daemon.terminate()
        daemon.wait(TIME_OUT)


def wait_until(condition):
    deadline = time.monotonic() + TIME_OUT
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.mark.skipif(not os.environ.get("KLMG_TEST_SLURM"), reason="opt-in")
def test_the_job_requeues_itself_and_resumes(slurm, tmp_path):
    run = "--problem lshape --levels 7 --steps 9 --error off"
    wait_until(lambda: slurm("sinfo -h -o %t") == "idle")
    job = slurm(f"sbatch --parsable -n 2 -c 1 {ROOT}/examples/slurm.sh {run}")
    report = tmp_path / f"klmg-{job}.json"
    wait_until(report.exists)
    slurm(f"scancel --signal=USR1 {job}")
    wait_until(lambda: slurm("squeue -h -o %t") == "PD")
    assert json.loads(report.read_text())["status"] == "interrupted"
    slurm(f"scontrol update JobId={job} StartTime=now")
    wait_until(lambda: slurm("squeue -h") == "")
    resumed = json.loads(report.read_text())
    assert resumed["status"] == "done" and resumed["runtime"]["ranks"] == 2
    assert checksums(resumed) == checksums(solve(run))
