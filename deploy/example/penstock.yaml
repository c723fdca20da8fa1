app: ./app.ts

# Valves run in this order, before the endpoint.
valves:
  - serverTiming
