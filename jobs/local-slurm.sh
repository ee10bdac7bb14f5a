#!/bin/bash
# Runs a command beside a real one-node SLURM, which is stopped afterwards. Needs root and Debian.
#
#   jobs/local-slurm.sh python -m pytest -m slurm
#
# It all happens in a network namespace that has only loopback, with a private key and settings.
set -eu

if [[ ${1:-} != --inside ]]; then
    "$(dirname "$0")/debian-packages.sh" slurmctld slurmd slurm-client munge iproute2
    exec unshare --net --uts "$0" --inside "$@"
fi
shift
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # or SLURM cannot resolve 127.0.0.1

folder=$(mktemp -d)
chmod 755 "$folder"
daemons=()
# shellcheck disable=SC2317,SC2329  # the trap calls it
stop() {
    scancel --user=root 2> /dev/null || true
    for _ in {1..20}; do
        [[ $(squeue --noheader 2> /dev/null) ]] || break
        sleep 0.5
    done
    kill "${daemons[@]}" 2> /dev/null || true
    wait
    rm -rf "$folder"
}

export SLURM_CONF=$folder/slurm.conf
cat > "$SLURM_CONF" << END
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
# A requeued job waits for its credential to expire, which would take two minutes.
AuthInfo=socket=$folder/munge.socket,cred_expire=10
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=64 RealMemory=64000
PartitionName=all Nodes=ALL Default=YES State=UP
END

# Newer versions look for systemd's control groups unless they are told not to.
if [[ $(slurmd -V | grep -Eo '[0-9]+' | head -1) -ge 24 ]]; then
    echo CgroupPlugin=disabled > "$folder/cgroup.conf"
fi

head -c 128 /dev/urandom > "$folder/munge.key"
chmod 600 "$folder/munge.key"
trap stop EXIT
munged --foreground --force --key-file="$folder/munge.key" --socket="$folder/munge.socket" \
    --pid-file="$folder/munge.pid" --seed-file="$folder/munge.seed" &>> "$folder/log" &
daemons+=($!)
for _ in {1..50}; do [[ -S $folder/munge.socket ]] || sleep 0.1; done
for daemon in slurmctld slurmd; do
    $daemon -D &>> "$folder/log" &
    daemons+=($!)
done

for _ in {1..60}; do
    if [[ $(sinfo --noheader --format=%t 2> /dev/null) == idle ]]; then
        "$@"
        exit
    fi
    sleep 0.5
done
echo "$0: SLURM did not start:" >&2
cat "$folder/log" >&2
exit 1
