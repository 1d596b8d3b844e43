# Sourced by .ci/run: a Docker engine for the length of the run, unless one answers already.

engine_job=
engine_folder=

start_docker_engine() {
  if docker version >/dev/null 2>&1; then
    echo "Using the engine that is running"
    return
  fi
  engine_folder=$1
  export DOCKER_HOST="unix://$engine_folder/docker.sock"
  # The tests need no way out of their own network, so the machine's firewall and routing stay as they are.
  as_root dockerd --iptables=false --ip-forward=false --ip-masq=false \
    --host "$DOCKER_HOST" --group "$(id -gn)" --pidfile "$engine_folder/docker.pid" \
    --data-root "$engine_folder/data" --exec-root "$engine_folder/exec" >"$engine_folder/docker.log" 2>&1 &
  engine_job=$!
  local deadline=$((SECONDS + 60))
  until docker version --format 'Started Docker {{.Server.Version}}' 2>/dev/null | grep '[0-9]'; do
    if [ ! -d "/proc/$engine_job" ] || [ "$SECONDS" -gt "$deadline" ]; then
      cat "$engine_folder/docker.log" >&2
      echo "The Docker engine did not start." >&2
      return 1
    fi
    sleep 0.2
  done
}

stop_docker_engine() {
  if [ -n "$engine_job" ] && [ -f "$engine_folder/docker.pid" ]; then
    as_root kill "$(as_root cat "$engine_folder/docker.pid")" && wait "$engine_job" || true
  fi
}
