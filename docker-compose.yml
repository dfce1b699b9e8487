# docs/operations.md explains how to start it. Secrets and other BUBBLECALL_ settings go in .env.
name: bubblecall

x-hardened: &hardened
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-bubblecall: &bubblecall
  <<: *hardened
  build: .
  init: true
  env_file: .env
  environment:
    BUBBLECALL_ACCOUNTS: "true"
    BUBBLECALL_DATABASE_URL: postgresql://bubblecall:${POSTGRES_PASSWORD:?set it in .env}@postgres/bubblecall
    FORWARDED_ALLOW_IPS: "*" # safe only while the port below is bound to 127.0.0.1
    BUBBLECALL_REDIS_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
  volumes:
    - data:/data
    - kernels:/cache
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_healthy}

services:
  web:
    <<: *bubblecall
    command: [web, --host, 0.0.0.0]
    ports: ["127.0.0.1:8000:8000"] # for a proxy on this host, which adds TLS
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 15s
      timeout: 10s
      start_period: 30s

  worker:
    <<: *bubblecall
    command: [worker]
    deploy: {replicas: 2}
    stop_grace_period: 30s
    healthcheck:
      test: [CMD, bubblecall, worker, --check]
      interval: 60s
      timeout: 30s
      start_period: 30s

  redis:
    <<: *hardened
    image: redis:7-alpine
    user: redis
    command: [redis-server, --appendonly, "yes", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s

  postgres:
    <<: *hardened
    image: postgres:17-alpine
    user: postgres
    environment:
      POSTGRES_USER: bubblecall
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, bubblecall]
      interval: 5s

volumes:
  data:
  kernels:
  redis:
  postgres:
