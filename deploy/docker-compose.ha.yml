# Three NATS nodes and two coordinators:
#
# docker compose -f deploy/docker-compose.yml -f deploy/docker-compose.ha.yml up --scale worker=4

x-node: &node
  image: nats:2.14.0-alpine
  restart: unless-stopped
  stop_grace_period: 30s
  healthcheck:
    test: [CMD, wget, -q, -O, '-', 'http://127.0.0.1:8222/healthz']
    interval: 3s
    timeout: 3s
    retries: 5
    start_period: 60s

x-nodes: &nodes
  PENSTOCK_NATS: nats://nats:4222,nats://nats-2:4222,nats://nats-3:4222

x-needs: &needs
  nats: { condition: service_healthy }
  nats-2: { condition: service_healthy }
  nats-3: { condition: service_healthy }
  postgres: { condition: service_healthy }

services:
  ingress:
    environment: *nodes

  worker:
    environment: *nodes

  log-sink:
    environment: *nodes

  coordinator:
    environment: *nodes
    depends_on: *needs

  # Written out, as `extends` would bring the first one's published port with it.
  coordinator-2:
    build:
      context: ${APP_CONTEXT:-..}
      dockerfile: ${APP_DOCKERFILE:-deploy/Dockerfile}
    command: [coordinator, --admin-host, 0.0.0.0, --admin-port, '9090']
    environment:
      <<: *nodes
      PENSTOCK_NATS_USER: penstock
      PENSTOCK_NATS_PASSWORD: ${NATS_PASSWORD:-trial-nats}
      PENSTOCK_HEALTH_PORT: '8081'
      PENSTOCK_CONFIG: /app/penstock.compose.yaml
      PENSTOCK_ADMIN_TOKEN: ${PENSTOCK_ADMIN_TOKEN:-trial-admin}
      OTEL_EXPORTER_OTLP_ENDPOINT: http://jaeger:4318
      OTEL_TRACES_SAMPLER: ${OTEL_TRACES_SAMPLER:-parentbased_traceidratio}
      OTEL_TRACES_SAMPLER_ARG: ${OTEL_TRACES_SAMPLER_ARG:-1}
      OTEL_METRICS_EXPORTER: none
      DATABASE_URL: postgres://penstock@postgres:5432/penstock
      PGPASSWORD: ${POSTGRES_PASSWORD:-trial-postgres}
    ports: ['127.0.0.1:${ADMIN_PORT_2:-9091}:9090']
    depends_on: *needs
    init: true
    restart: unless-stopped
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']
    stop_grace_period: 45s
    healthcheck:
      test: [CMD, node, -e, "fetch('http://127.0.0.1:8081/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
      interval: 10s
      timeout: 5s
      retries: 3
      start_period: 60s

  # With a volume of its own: a lone server's streams are not a cluster's.
  nats:
    command:
      - --name=nats-1
      - --port=4222
      - --http_port=8222
      - --addr=0.0.0.0
      - --jetstream
      - --store_dir=/data
      - --user=penstock
      - --pass=${NATS_PASSWORD:-trial-nats}
      - --cluster_name=penstock
      - --cluster=nats://route:${NATS_ROUTE_PASSWORD:-trial-route}@0.0.0.0:6222
      - --routes=nats://route:${NATS_ROUTE_PASSWORD:-trial-route}@nats-2:6222,nats://route:${NATS_ROUTE_PASSWORD:-trial-route}@nats-3:6222
    volumes: ['nats-1:/data']

  nats-2:
    <<: *node
    command:
      - --name=nats-2
      - --port=4222
      - --http_port=8222
      - --addr=0.0.0.0
      - --jetstream
      - --store_dir=/data
      - --user=penstock
      - --pass=${NATS_PASSWORD:-trial-nats}
      - --cluster_name=penstock
      - --cluster=nats://route:${NATS_ROUTE_PASSWORD:-trial-route}@0.0.0.0:6222
      - --routes=nats://route:${NATS_ROUTE_PASSWORD:-trial-route}@nats:6222,nats://route:${NATS_ROUTE_PASSWORD:-trial-route}@nats-3:6222
    volumes: ['nats-2:/data']

  nats-3:
    <<: *node
    command:
      - --name=nats-3
      - --port=4222
      - --http_port=8222
      - --addr=0.0.0.0
      - --jetstream
      - --store_dir=/data
      - --user=penstock
      - --pass=${NATS_PASSWORD:-trial-nats}
      - --cluster_name=penstock
      - --cluster=nats://route:${NATS_ROUTE_PASSWORD:-trial-route}@0.0.0.0:6222
      - --routes=nats://route:${NATS_ROUTE_PASSWORD:-trial-route}@nats:6222,nats://route:${NATS_ROUTE_PASSWORD:-trial-route}@nats-2:6222
    volumes: ['nats-3:/data']

volumes:
  nats-1:
  nats-2:
  nats-3:
