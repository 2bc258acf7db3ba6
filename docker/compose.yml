# Two replicas on one PostgreSQL, watched by Prometheus. Put POSTGRES_PASSWORD, and
# any DIDRESOLVER_ settings, in a file .env beside this one. Then: docker compose up --build
name: didresolver

x-replica: &replica
  build:
    context: ..
    dockerfile: docker/Dockerfile
  env_file: .env
  environment:
    DIDRESOLVER_DATABASE_URL: postgres://didresolver@postgres/didresolver?sslmode=disable
    # Outside the URL, a password needs no escaping.
    PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
  depends_on:
    postgres:
      condition: service_healthy
  read_only: true
  cap_drop: [ALL]
  restart: unless-stopped
  stop_grace_period: 30s

services:
  replica-1:
    <<: *replica
    ports: ["127.0.0.1:8081:8080"]

  replica-2:
    <<: *replica
    ports: ["127.0.0.1:8082:8080"]

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: didresolver
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    healthcheck:
      # Over TCP: while it creates the database, the server answers on its socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=didresolver]
      interval: 5s
      retries: 12
    volumes: ["postgres:/var/lib/postgresql/data"]
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v2.53.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    restart: unless-stopped

volumes:
  postgres:
  prometheus:
