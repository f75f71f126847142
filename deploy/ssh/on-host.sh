#!/bin/sh
# The part of `workers` that runs on a host. Its files are named after the host, since home folders may be shared.
# Arguments: start|status|stop HOST PROGRAM [WORKER OPTIONS]
set -eu
action=$1 files=$HOME/.pleach-worker/$2 program=$HOME/.pleach-worker/$3
shift 3
pid=$(cat "$files.pid" 2>/dev/null) || pid=none

# After a reboot, the number may be that of another process.
is_running() { grep -qsF -- "--access=$files.toml" "/proc/$pid/cmdline"; }

start() {
    : >"$files.log"
    PLEACH_LOG_FORMAT=text nohup "$program" worker --access="$files.toml" "$@" >>"$files.log" 2>&1 </dev/null &
    pid=$!
    echo "$pid" >"$files.pid"
    for _ in $(seq 75); do
        sleep 0.2
        if grep -q ' connected ' "$files.log"; then
            echo "started, as process $pid"
            return
        fi
        kill -0 "$pid" 2>/dev/null || { echo "the worker has ended:" && head -n 5 "$files.log" && return 1; }
    done
    echo "started, as process $pid, but not yet connected: $(tail -n 1 "$files.log")"
    return 1
}

stop() {
    kill "$pid"
    for _ in $(seq 75); do
        is_running || { rm -f "$files.pid" && echo stopped && return; }
        sleep 0.2
    done
    echo "process $pid does not stop"
    return 1
}

if is_running; then state=running; else state=absent; fi
case $action/$state in
start/absent) start "$@" ;;
stop/running) stop ;;
*/running) echo "running, as process $pid" ;;
status/absent) echo "not running" && exit 1 ;;
stop/absent) echo "not running" ;;
esac
