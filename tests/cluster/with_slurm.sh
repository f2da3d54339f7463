#!/usr/bin/env bash
# Run a command beside a one-node Slurm of its own. Needs root, and Debian's slurmctld, slurmd,
# slurm-client, munge and iproute2. The cluster lives in private network, mount and process
# namespaces: it has only loopback, writes nothing to /etc, and ends with the command.
set -euo pipefail

refuse() {
    echo "with_slurm: $1" >&2
    exit 1
}

if [[ ${1:-} != --inside ]]; then
    if [[ -n ${SLURM_CONF:-}${SLURM_CONF_SERVER:-}${SLURM_JOB_ID:-} || -e /etc/slurm/slurm.conf || -e /run/slurm/conf ]] ||
        grep -qsxE 'slurmctld|slurmd' /proc/[0-9]*/comm; then
        refuse "Slurm is already set up here, and this test will not touch it. Use a machine without one."
    fi
    ((EUID == 0)) || refuse "this needs root, to make namespaces."
    for program in slurmctld slurmd sbatch munged ip unshare; do
        command -v "$program" >/dev/null || refuse "$program is missing: apt-get install slurmctld slurmd slurm-client munge iproute2"
    done
    state=$(mktemp -d)
    trap 'rm -rf "$state"' EXIT
    unshare --net --mount --pid --fork --mount-proc --kill-child "$0" --inside "$state" "$@"
    exit
fi

((BASHPID == 1)) || refuse "--inside is for this script's own use."
state=$2
shift 2
ip link set lo up
# Slurm resolves no address unless there is one besides 127.0.0.1.
ip address add 127.0.0.2/8 dev lo
# The executor plugin unsets SLURM_CONF in jobs, so the file must seem to be at the default path.
mount -t tmpfs private /etc/slurm

chmod 755 "$state"
mkdir "$state/controller" "$state/spool"
(umask 077 && head -c 1024 /dev/urandom >"$state/munge.key")
munged --force --key-file "$state/munge.key" --socket "$state/munge.socket" --pid-file "$state/munge.pid" \
    --log-file "$state/munge.log" --seed-file "$state/munge.seed"

cat >/etc/slurm/slurm.conf <<CONF
ClusterName=levycore
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
# Without accounting, squeue is the only record of ended jobs, and by default it forgets them in 300 s.
# 0 also means never, but the executor plugin takes it for too short, and waits on sacct for ever.
MinJobAge=43200
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=test Nodes=localhost Default=YES State=UP
CONF
slurmctld
slurmd -N localhost

for _ in {1..60}; do
    [[ $(sinfo --noheader --format %t 2>/dev/null) == idle ]] && ready=yes && break
    sleep 0.5
done
[[ ${ready:-} ]] || refuse "the node did not come up: $(tail -n 5 "$state"/slurm*.log)"
LEVYCORE_PRIVATE_SLURM=1 "$@"
