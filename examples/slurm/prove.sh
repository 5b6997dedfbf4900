#!/usr/bin/env bash
# Proves the Slurm profile: starts a one-node Slurm on loopback, makes a design through it and again locally, and
# compares the widths. For a disposable Debian machine or container, as root: it installs Slurm and writes
# /etc/slurm/slurm.conf, and it refuses to touch a Slurm that is already set up.
#   examples/slurm/prove.sh [DESIGN.yaml]      (the paper's PMC by default)
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd)
design=$(realpath "${1:-$root/workflow/designs/pmc.yaml}")
conf=/etc/slurm/slurm.conf

[[ $(id -u) == 0 ]] || { echo "Run this as root: it installs and starts Slurm." >&2; exit 2; }
[[ ! -e $conf ]] || { echo "$conf exists. On a real cluster, just use: allangle run --profile slurm" >&2; exit 2; }
if ! command -v slurmctld slurmd munged >/dev/null; then
    echo "Installing with apt-get: slurmctld slurmd slurm-client munge" >&2
    apt-get update -q
    DEBIAN_FRONTEND=noninteractive apt-get install -q -y --no-install-recommends slurmctld slurmd slurm-client munge
fi
"$root/run" allangle --version

work=$(mktemp -d)
chmod 755 "$work"
daemons=()
finish() {
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -f "$conf"
    echo "Logs and results are in $work"
}
trap finish EXIT

mkdir "$work"/{state,spool,cluster,local}
node=$(hostname -s)
cat >"$conf" <<EOF
ClusterName=loopback
SlurmctldHost=$node(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
JobCompType=jobcomp/filetxt
JobCompLoc=$work/jobs.txt
ReturnToService=2
NodeName=$node NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=$(awk '/MemTotal/ {print int($2 / 1100)}' /proc/meminfo)
PartitionName=all Nodes=ALL Default=YES State=UP
EOF

(umask 077 && head -c 1024 /dev/urandom >"$work/munge.key")
munged --foreground --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munged.pid" --seed-file "$work/munge.seed" >"$work/munged.log" 2>&1 &
daemons+=($!)
sleep 1
# The daemons listen on the address of the machine's name, so they see a hosts file that makes it loopback.
echo "127.0.0.1 localhost $node $(hostname)" >"$work/hosts"
for daemon in slurmctld slurmd; do
    unshare --mount sh -c 'mount --bind "$1" /etc/hosts && exec "$2" -D' - "$work/hosts" $daemon >"$work/$daemon.log" 2>&1 &
    daemons+=($!)
done
for _ in $(seq 30); do
    [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]] && break
    sleep 1
done
sinfo

# This Slurm keeps no accounts. Snakemake can outlive SIGTERM under it, hence KILL.
(cd "$work/cluster" && timeout --signal KILL 3600 "$root/run" "$design" --profile slurm --config accuracy=draft \
    --slurm-status-command squeue --slurm-no-account --slurm-init-seconds-before-status-checks 5)
(cd "$work/local" && "$root/run" "$design" --config accuracy=draft)

"$root/.venv/bin/python" - "$work" <<'EOF'
import json, sys
from pathlib import Path

work = Path(sys.argv[1])
cluster, local = (json.loads(next(work.glob(f"{run}/results/*/summary.json")).read_text())["widths_mm"] for run in ("cluster", "local"))
completed = (work / "jobs.txt").read_text().count("JobState=COMPLETED")
print(f"Slurm completed {completed} jobs.\nThrough Slurm: {cluster}\nLocally:       {local}")
sys.exit("The two runs differ." if cluster != local or not completed else 0)
EOF
echo "The widths are the same."
