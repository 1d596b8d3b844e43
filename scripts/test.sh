#!/usr/bin/env bash
# `npm test`: installs the programs that the tests need, provides a Docker engine, and runs jest with the arguments.
# Where no engine can be had, the tests in containers are left out, or the run fails if TEST_REQUIRE_CONTAINERS is set.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/docker-engine.sh

needs=(
  javac:default-jdk-headless mvn:maven kcat:kcat openssl:openssl python3:python3
  git:git ps:procps tar:tar gzip:gzip unzip:unzip chromium:chromium
)
python3 -c 'import ensurepip, venv' 2>/dev/null || needs+=(:python3-venv)
python3 -m pip --version >/dev/null 2>&1 || needs+=(:python3-pip)
if ! scripts/system-packages.sh "${needs[@]}" || ! scripts/install-postgres.sh || ! scripts/install-mariadb.sh; then
  echo 'No test was run. "npm run test:unit" needs none of these programs.' >&2
  exit 1
fi

trap stop_docker_engine EXIT
if provide_docker_engine; then
  node_modules/.bin/jest "$@"
  exit
fi

status=1
if [ -z "${TEST_REQUIRE_CONTAINERS:-}" ]; then
  status=0
  # The flag after the list of projects ends that list, so that a file name in "$@" is not taken for a project.
  node_modules/.bin/jest --ignoreProjects containers --config jest.config.js "$@" || status=$?
fi
# Printed last, beside jest's summary.
printf '\nNOT RUN: the tests in tests/containers, since %s.\n' "$no_containers" >&2
exit "$status"
