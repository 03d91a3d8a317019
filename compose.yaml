# edyn with PostgreSQL; see docs/deployment.md. Settings are read from a .env file beside this one.
services:
  edyn:
    build: .
    restart: unless-stopped
    ports: ["127.0.0.1:8050:8050"]
    environment:
      PORT: "8050" # these override .env, which must not move the server away from the port above
      HOST: 0.0.0.0
      EDYN_DATABASE_URL: postgresql://edyn@database/edyn
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    env_file: .env
    depends_on:
      database:
        condition: service_healthy

  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: edyn
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=edyn"]
      interval: 5s
      retries: 20

volumes:
  database:
