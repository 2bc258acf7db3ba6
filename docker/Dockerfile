# From the repository's root: docker build -f docker/Dockerfile -t didresolver .

# Go cross-compiles, so no platform needs an emulator.
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETARCH
ARG VERSION
RUN --mount=type=cache,target=/root/.cache/go-build \
    CGO_ENABLED=0 GOOS=linux GOARCH=$TARGETARCH go build -trimpath -o /out/didresolver \
      -ldflags "-s -w -X github.com/didresolver/didresolver.stamped=$VERSION" ./cmd/didresolver \
    && mkdir -p /volume/data

FROM scratch
LABEL org.opencontainers.image.source=https://github.com/didresolver/didresolver \
      org.opencontainers.image.licenses=Apache-2.0
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/LICENSE /
COPY --from=build /out/didresolver /usr/local/bin/
# A new volume takes its owner from this folder.
COPY --from=build --chown=65532:65532 /volume/ /
# SQLite may need temporary files, and nothing else is writable.
ENV PATH=/usr/local/bin DIDRESOLVER_LISTEN=:8080 DIDRESOLVER_DATA_DIR=/data TMPDIR=/data
USER 65532:65532
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s CMD ["didresolver", "healthcheck"]
ENTRYPOINT ["didresolver"]
CMD ["serve"]
