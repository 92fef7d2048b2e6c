# A store with a bucket, for an application to use. Load or build the image first, as docs/install.md says. Then:
#
#     export STREW_ACCESS_KEY=app STREW_SECRET_KEY=$(openssl rand -hex 20)
#     docker compose up --wait
#
# Another service reaches it at http://strew:9000, and waits for it with
#
#     depends_on: {strew: {condition: service_healthy}}
services:
  strew:
    image: strew:0.2.0
    pull_policy: never
    command: [serve, --bucket, uploads]
    environment:
      STREW_ACCESS_KEY: ${STREW_ACCESS_KEY:?choose an access key}
      STREW_SECRET_KEY: ${STREW_SECRET_KEY:?choose a secret key}
    ports: ["127.0.0.1:9000:9000"]
    volumes: ["data:/data"]
    restart: unless-stopped
    stop_grace_period: 70s  # Requests get 30 s to finish, and the drives as long to close.

volumes:
  data:
