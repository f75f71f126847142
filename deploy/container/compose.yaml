# A coordinator and any number of workers on one machine: docker compose up --detach --scale worker=4
# See docs/deploy.md.
x-common: &common
  image: ${PLEACH_IMAGE:-pleach}
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  coordinator:
    <<: *common
    command: [coordinator, --dir=/state, --listen=0.0.0.0:7711, --advertise=coordinator, --http=0.0.0.0:7712]
    volumes: ["state:/state"]
    ports:
      - 127.0.0.1:${PLEACH_PORT:-7711}:7711
      - 127.0.0.1:${PLEACH_PAGE_PORT:-7712}:7712
    healthcheck:
      test: [CMD, pleach, workers]
      interval: 30s
    # It saves the trees as it stops.
    stop_grace_period: 60s

  worker:
    <<: *common
    command: [worker, --access=/state/worker.toml]
    volumes: ["state:/state:ro"]
    # A worker starts one thread for each.
    cpus: ${PLEACH_WORKER_CPUS:-1}
    depends_on: [coordinator]

volumes:
  state:
