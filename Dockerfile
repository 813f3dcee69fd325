FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked

FROM debian:bookworm-slim
RUN useradd --uid 10001 --home-dir /data --create-home station
COPY --from=build /source/target/release/station /usr/local/bin/station
USER 10001
# The key, the store and the inbox all live in this volume.
WORKDIR /data
VOLUME /data
ENV STATION_HOME=/data/home
EXPOSE 7447
CMD ["station", "listen"]
