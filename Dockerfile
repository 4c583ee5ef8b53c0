FROM rust:1.95-slim-bookworm AS build
RUN apt-get update && apt-get install -y --no-install-recommends libssl-dev pkg-config
WORKDIR /build
COPY Cargo.toml Cargo.lock ./
COPY src src
COPY benches benches
RUN cargo build --release --locked --bin pimento

FROM debian:bookworm-slim
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates libssl3 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --system --uid 10001 --no-create-home --shell /usr/sbin/nologin pimento \
    && install -d -o pimento -m 0700 /var/lib/pimento
COPY --from=build /build/target/release/pimento /usr/local/bin/pimento
USER 10001
ENV PIMENTO_CONFIG=/etc/pimento/pimento.toml \
    PIMENTO_STORE__PATH=/var/lib/pimento \
    PIMENTO_SERVER__LISTEN=0.0.0.0:8080
VOLUME /var/lib/pimento
EXPOSE 8080
HEALTHCHECK --interval=30s --timeout=5s CMD ["pimento", "health"]
ENTRYPOINT ["pimento"]
CMD ["serve"]
