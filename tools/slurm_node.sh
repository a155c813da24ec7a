#!/usr/bin/env bash
# Usage: tools/slurm_node.sh start|stop DIR
#
# A one-node Slurm for trying slurm.py, with all its state in DIR. It needs Debian's slurm-wlm and munge.
# After start: export SLURM_CONF=DIR/slurm.conf
[ -n "${BASH_VERSION:-}" ] || exec bash "$0" "$@"
set -euo pipefail
case ${1:-}$# in start2 | stop2) ;; *) sed -n '2,5s/^# \{0,1\}//p' "$0" >&2 && exit 1 ;; esac
mkdir -p "$2"
dir=$(cd -P "$2" && pwd)
export SLURM_CONF=$dir/slurm.conf PATH=$PATH:/usr/sbin

stop() {
  local daemon pid
  [ ! -e "$dir/slurmctld.pid" ] || scancel --me || true
  for daemon in slurmd slurmctld munged; do
    [ -e "$dir/$daemon.pid" ] || continue
    pid=$(cat "$dir/$daemon.pid")
    kill "$pid" 2>/dev/null || true
    for _ in $(seq 300); do # it saves its state in DIR as it ends
      grep -qs '^State:[[:space:]]*[^Z[:space:]]' "/proc/$pid/status" || break
      sleep 0.1
    done
    rm -f "$dir/$daemon.pid"
  done
}

fail() {
  echo "slurm_node.sh: $1" >&2
  stop
  exit 1
}

[ "$1" = start ] || { stop && exit 0; }
[ ! -e "$dir/slurmctld.pid" ] || { echo "slurm_node.sh: it runs already in $dir." >&2 && exit 1; }
for program in munged slurmctld slurmd sbatch; do
  command -v $program >/dev/null || fail "$program is missing. Install slurm-wlm and munge."
done

# The daemons bind to the address of their node's name, which is why that is localhost.
read -r controller_port node_port < <(python3 -c '
import socket
print(*(server.getsockname()[1] for server in [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]))')
cat >"$SLURM_CONF" <<END
ClusterName=asrtk
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthInfo=socket=$dir/munge.socket
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
SlurmctldLogFile=$dir/slurmctld.log
SlurmdLogFile=$dir/slurmd.log
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=localhost Default=YES State=UP
END
mkdir -p "$dir/state" "$dir/spool"
(umask 077 && head -c 128 /dev/urandom >"$dir/munge.key")
munged --force --key-file="$dir/munge.key" --socket="$dir/munge.socket" --pid-file="$dir/munged.pid" \
  --log-file="$dir/munged.log" --seed-file="$dir/munged.seed" || fail "munged did not start."
slurmctld -c || fail "slurmctld did not start. See $dir/slurmctld.log."
slurmd -N localhost || fail "slurmd did not start. See $dir/slurmd.log."
for _ in $(seq 30); do
  [ "$(sinfo -h -o %t 2>/dev/null)" != idle ] || exit 0
  sleep 0.5
done
fail "the node did not come up. See $dir/slurmd.log."
