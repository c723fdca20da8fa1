# Build from the repository's root: docker build -f deploy/Dockerfile .
FROM node:20.20.2-bookworm-slim AS node

FROM node AS dependencies
WORKDIR /opt/penstock
COPY package.json package-lock.json ./
RUN npm ci --omit=dev --ignore-scripts --no-audit --no-fund

FROM node AS build
WORKDIR /src
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
# Packing builds, and leaves exactly what the npm package holds.
RUN npm pack --loglevel=warn && tar -xzf penstock-*.tgz

# Penstock without an application: the image to put your own in.
FROM node AS base
ENV NODE_ENV=production
COPY --from=dependencies /opt/penstock/node_modules /opt/penstock/node_modules
COPY --from=build /src/package /opt/penstock
RUN chmod +x /opt/penstock/bin/penstock.js \
  && ln -s /opt/penstock/bin/penstock.js /usr/local/bin/penstock \
  && install -d -o 1000 -g 1000 /app /data
COPY deploy/penstock.compose.yaml /app/
WORKDIR /app
# The image's user `node`, as a number so that Kubernetes can tell that it is not root.
USER 1000:1000
ENTRYPOINT ["penstock"]
CMD ["--help"]

FROM base AS example
COPY deploy/example /app
RUN penstock check
