# Mounts a folder of your own definitions into every worker:
# WORKERS_DIR=./my-workers docker compose -f docker-compose.yml -f deploy/compose-workers.yml up --scale worker=4
services:
  worker:
    environment:
      TUTTI_WORKERS: /workers
    volumes:
      - ${WORKERS_DIR:?Set it to the folder of your definitions, such as ./my-workers.}:/workers:ro
