# Any Debian or Ubuntu image with Node 20.19 or later.
ARG BASE_IMAGE=node:24-bookworm-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM ${BASE_IMAGE}
# GMP, for the factorial. Most base images have it already, because coreutils needs it.
RUN dpkg -s libgmp10 >/dev/null 2>&1 \
  || (apt-get update && apt-get install -y --no-install-recommends libgmp10 && rm -rf /var/lib/apt/lists/*)
WORKDIR /app
COPY --from=build /app/package.json /app/LICENSE ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN ln -s /app/dist/src/cli/main.js /usr/local/bin/tutti
ENV NODE_ENV=production HOST=0.0.0.0
# By number, so that Kubernetes can verify runAsNonRoot.
USER 1000:1000
EXPOSE 3000
# No shell in between: SIGTERM reaches Tutti, which drains.
ENTRYPOINT ["tutti"]
CMD ["api"]
