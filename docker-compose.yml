# Needs CVA_API_KEYS and REDIS_PASSWORD (letters and digits), in the environment or in .env.
name: cva

x-service: &service
  build: .
  init: true
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  depends_on:
    redis:
      condition: service_healthy

x-redis-url: &redis-url
  CVA_REDIS_URL: redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD}@redis:6379/0

services:
  api:
    <<: *service
    command: [api, --host, 0.0.0.0]
    environment:
      <<: *redis-url
      CVA_API_KEYS: ${CVA_API_KEYS:?set CVA_API_KEYS, such as desk:KEY}
    env_file: &settings
      - path: cva.env
        required: false
    ports: ["8000:8000"]

  worker:
    <<: *service
    command: [worker]
    environment: *redis-url
    env_file: *settings
    # The image's check asks the API. A worker's life shows in the API's /readyz and /metrics.
    healthcheck:
      disable: true
    stop_grace_period: 30s

  redis:
    image: valkey/valkey:8-alpine
    restart: unless-stopped
    command:
      - valkey-server
      - --requirepass
      - ${REDIS_PASSWORD:?set REDIS_PASSWORD}
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory
      - ${REDIS_MAXMEMORY:-4gb}
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set REDIS_PASSWORD}
    healthcheck:
      test: [CMD-SHELL, valkey-cli ping | grep -q PONG]
      interval: 5s
    volumes: ["redis-data:/data"]

volumes:
  redis-data:
