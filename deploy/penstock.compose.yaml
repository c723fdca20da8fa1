# What the compose files run: the application's own penstock.yaml, with the default appenders and `db` in PostgreSQL.
include: penstock.yaml

logging:
  appenders:
    db:
      type: database
      url: ${DATABASE_URL}
    out:
      type: console
