# Set POSTGRES_PASSWORD, of letters and digits, in .env. See docs/operations.md.
services:
  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: latticegate
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "latticegate"]
      interval: 5s
      retries: 12

  latticegate:
    build: .
    restart: unless-stopped
    read_only: true
    stop_grace_period: 40s
    depends_on:
      database:
        condition: service_healthy
    env_file: .env
    environment:
      LATTICEGATE_DATABASE_URL: postgres://latticegate:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}@database/latticegate
      LATTICEGATE_PUBLIC_URL: ${LATTICEGATE_PUBLIC_URL:-http://127.0.0.1:8080}
    volumes:
      # The one place that can be written: the working directory, for backups.
      - backups:/data
    ports:
      - "127.0.0.1:8080:8080"

volumes:
  database:
  backups:
