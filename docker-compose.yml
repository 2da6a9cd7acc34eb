# MIMOPLACE_API_KEYS=<a long random key> docker compose up --build --scale worker=4

x-role: &role
  build: .
  # Every setting in .env reaches the API and the workers.
  env_file:
    - path: .env
      required: false
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *role
    command: [api, --host, 0.0.0.0]
    environment:
      MIMOPLACE_REDIS_URL: redis://redis:6379/0
      MIMOPLACE_API_KEYS: ${MIMOPLACE_API_KEYS:?set it to a long random key, such as one from openssl rand -hex 24}
    ports: ["127.0.0.1:8000:8000"]
    networks: [default, store]

  worker:
    <<: *role
    command: [worker, --workers, "1"]
    environment:
      MIMOPLACE_REDIS_URL: redis://redis:6379/0
    networks: [store]
    # The image's check asks the API, which is not in this container. /readyz counts the workers.
    healthcheck:
      disable: true

  redis:
    image: redis:7-alpine
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --save, "", --maxmemory-policy, noeviction]
    restart: unless-stopped
    volumes: ["jobs:/data"]
    networks: [store]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 2s
      retries: 30

networks:
  store:
    internal: true

volumes:
  jobs:
