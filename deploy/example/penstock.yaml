# yaml-language-server: $schema=../../dist/penstock.schema.json
app: ./app.ts

# Valves run in this order, before the endpoint.
valves:
  - serverTiming
