FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home --home-dir /data latticegate
COPY --from=build /source/target/release/latticegate /usr/local/bin/
USER 10001
WORKDIR /data
VOLUME /data
ENV LATTICEGATE_LISTEN=0.0.0.0:8080
EXPOSE 8080
# With TLS on, the certificate is for the public name, and not for loopback.
HEALTHCHECK --interval=10s --start-period=30s \
    CMD curl -fsS http://127.0.0.1:8080/readyz || curl -fsS --insecure https://127.0.0.1:8080/readyz
ENTRYPOINT ["latticegate"]
CMD ["serve"]
