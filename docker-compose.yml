# The whole service on one host. See docs/deployment.md.
#
#   for name in POSTGRES_PASSWORD REDIS_PASSWORD ALPSHAKE_API_TOKEN; do
#     echo "$name=$(openssl rand -hex 32)"
#   done > .env && chmod 600 .env
#   docker compose up --detach --build

name: alpshake

x-logging: &logging
  driver: json-file
  options: { max-size: 20m, max-file: "5" }

x-environment: &environment
  ALPSHAKE_HOME: /var/lib/alpshake
  ALPSHAKE_CONFIG: /etc/alpshake/alpshake.toml
  ALPSHAKE_DATABASE_URL: postgresql://alpshake@postgres:5432/alpshake
  PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
  ALPSHAKE_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env, in letters and digits}@redis:6379/0
  ALPSHAKE_API_TOKEN: "" # only the API gets it
  # Optional. Left empty, they leave the settings file in charge.
  ALPSHAKE_FDSN_URL: ${ALPSHAKE_FDSN_URL:-}
  ALPSHAKE_FDSN__LOGINS: ${ALPSHAKE_FDSN__LOGINS:-}
  ALPSHAKE_SEEDLINK__ADDRESS: ${ALPSHAKE_SEEDLINK__ADDRESS:-}
  ALPSHAKE_URL: ${ALPSHAKE_URL:-}
  ALPSHAKE_MIRROR__URL: ${ALPSHAKE_MIRROR__URL:-}
  ALPSHAKE_PRODUCTS_URL: ${ALPSHAKE_PRODUCTS_URL:-}
  # For products on S3. Other options go in the file aws-config, since some do harm when empty.
  AWS_ACCESS_KEY_ID: ${AWS_ACCESS_KEY_ID:-}
  AWS_SECRET_ACCESS_KEY: ${AWS_SECRET_ACCESS_KEY:-}
  AWS_SESSION_TOKEN: ${AWS_SESSION_TOKEN:-}
  AWS_ENDPOINT_URL: ${AWS_ENDPOINT_URL:-}
  AWS_ENDPOINT_URL_S3: ${AWS_ENDPOINT_URL_S3:-}
  AWS_DEFAULT_REGION: ${AWS_DEFAULT_REGION:-us-east-1}
  AWS_CONFIG_FILE: /etc/alpshake/aws-config

x-part: &part
  build: { context: ., dockerfile: deploy/Dockerfile }
  environment: *environment
  env_file: [{ path: .env, required: false }] # for any other ALPSHAKE_ variable
  volumes:
    - home:/var/lib/alpshake
    - ${SETTINGS_FOLDER:-./deploy/settings}:/etc/alpshake:ro
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_healthy }
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: *logging

x-health: &health
  interval: 60s
  timeout: 20s
  retries: 2
  start_period: 120s

services:
  redis:
    image: redis:8-alpine
    # Nothing is kept: jobs are rows in PostgreSQL, and are sent again.
    command:
      - redis-server
      - --requirepass
      - ${REDIS_PASSWORD:?set it in .env, in letters and digits}
      - --save
      - ""
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env, in letters and digits}
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      timeout: 5s
      retries: 12
    restart: unless-stopped
    logging: *logging

  postgres:
    image: postgres:17-alpine
    environment:
      POSTGRES_USER: alpshake
      POSTGRES_DB: alpshake
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the server that first sets the database up answers on the socket too.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, alpshake]
      interval: 5s
      timeout: 5s
      retries: 24
    restart: unless-stopped
    logging: *logging

  migrate:
    <<: *part
    command: [migrate]
    depends_on:
      postgres: { condition: service_healthy }
    restart: "no"

  api:
    <<: *part
    command: [api]
    environment:
      <<: *environment
      ALPSHAKE_API_TOKEN: ${ALPSHAKE_API_TOKEN:?set it in .env}
      ALPSHAKE_HOST: 0.0.0.0
      ALPSHAKE_PORT: "8000"
    ports:
      - ${PUBLISH_AT:-127.0.0.1:8000}:8000
    healthcheck:
      <<: *health
      test: [CMD, alpshake, doctor, --alive, api]

  listener:
    <<: *part
    command: [listener]
    healthcheck:
      <<: *health
      test: [CMD, alpshake, doctor, --alive, listener]

  records:
    <<: *part
    command: [worker, --queues, records]
    healthcheck:
      <<: *health
      test: [CMD, alpshake, doctor, --alive, records]

  maps:
    <<: *part
    command: [worker, --queues, maps]
    healthcheck:
      <<: *health
      test: [CMD, alpshake, doctor, --alive, maps]

  alerts:
    <<: *part
    command: [worker, --queues, alerts]
    healthcheck:
      <<: *health
      test: [CMD, alpshake, doctor, --alive, alerts]

volumes:
  database:
  home:
