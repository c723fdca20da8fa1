# docker compose -f deploy/docker-compose.yml up --scale worker=4
#
# The default passwords are for a trial. docs/deploying.md lists the variables.

x-member: &member
  build:
    context: ${APP_CONTEXT:-..}
    dockerfile: ${APP_DOCKERFILE:-deploy/Dockerfile}
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']
  # Ten seconds to drain, and twenty for the application's SHUTDOWN handlers, with some to spare.
  stop_grace_period: 45s
  healthcheck:
    test: [CMD, node, -e, "fetch('http://127.0.0.1:8081/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
    interval: 10s
    timeout: 5s
    retries: 3
    start_period: 60s

x-environment: &environment
  PENSTOCK_NATS: nats://nats:4222
  PENSTOCK_NATS_USER: penstock
  PENSTOCK_NATS_PASSWORD: ${NATS_PASSWORD:-trial-nats}
  PENSTOCK_HEALTH_PORT: '8081'
  OTEL_EXPORTER_OTLP_ENDPOINT: http://jaeger:4318
  OTEL_TRACES_SAMPLER: ${OTEL_TRACES_SAMPLER:-parentbased_traceidratio}
  OTEL_TRACES_SAMPLER_ARG: ${OTEL_TRACES_SAMPLER_ARG:-1}
  # Jaeger takes only traces. The coordinator has the metrics, at /metrics.
  OTEL_METRICS_EXPORTER: none

x-database: &database
  DATABASE_URL: postgres://penstock@postgres:5432/penstock
  # Apart from the URL, so that it needs no encoding.
  PGPASSWORD: ${POSTGRES_PASSWORD:-trial-postgres}

# Members can start in any order. `depends_on` is for stopping: the ingress first, and NATS last.
services:
  ingress:
    <<: *member
    command: [ingress, --host, 0.0.0.0, --port, '8080']
    environment: *environment
    ports: ['${HTTP_PORT:-8080}:8080']
    depends_on:
      worker: { condition: service_started }

  worker:
    <<: *member
    command: [worker]
    environment: *environment
    depends_on:
      log-sink: { condition: service_started }

  log-sink:
    <<: *member
    command: [log-sink, --data-dir, /data]
    environment:
      <<: [*environment, *database]
    volumes: ['logs:/data']
    depends_on:
      coordinator: { condition: service_started }

  coordinator:
    <<: *member
    command: [coordinator, --admin-host, 0.0.0.0, --admin-port, '9090']
    environment:
      <<: [*environment, *database]
      PENSTOCK_CONFIG: /app/penstock.compose.yaml
      PENSTOCK_ADMIN_TOKEN: ${PENSTOCK_ADMIN_TOKEN:-trial-admin}
    ports: ['127.0.0.1:${ADMIN_PORT:-9090}:9090']
    depends_on:
      nats: { condition: service_healthy }
      postgres: { condition: service_healthy }
      jaeger: { condition: service_started }

  nats:
    image: nats:2.14.0-alpine
    command:
      - --port=4222
      - --http_port=8222
      - --addr=0.0.0.0
      - --jetstream
      - --store_dir=/data
      - --user=penstock
      - --pass=${NATS_PASSWORD:-trial-nats}
    volumes: ['nats:/data']
    restart: unless-stopped
    stop_grace_period: 30s
    healthcheck:
      test: [CMD, wget, -q, -O, '-', 'http://127.0.0.1:8222/healthz']
      interval: 3s
      timeout: 3s
      retries: 5
      start_period: 60s

  postgres:
    image: postgres:17.6-alpine
    environment:
      POSTGRES_USER: penstock
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-trial-postgres}
      POSTGRES_DB: penstock
    volumes: ['postgres:/var/lib/postgresql/data']
    restart: unless-stopped
    stop_grace_period: 60s
    healthcheck:
      # Over TCP: the server that sets up a new volume listens only on a socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=penstock]
      interval: 3s
      timeout: 3s
      retries: 5
      start_period: 60s

  jaeger:
    image: jaegertracing/all-in-one:1.76.0
    environment:
      COLLECTOR_OTLP_HTTP_HOST_PORT: 0.0.0.0:4318
      MEMORY_MAX_TRACES: '50000'
    ports: ['127.0.0.1:${JAEGER_PORT:-16686}:16686']
    restart: unless-stopped
    stop_grace_period: 10s
    healthcheck:
      test: [CMD, wget, -q, -O, '-', 'http://127.0.0.1:14269/']
      interval: 10s
      timeout: 3s
      retries: 3
      start_period: 30s

volumes:
  logs:
  nats:
  postgres:
