# An image that holds only the static binary, at /unbake. The Dockerfiles that `unbake init` writes
# copy it from there. See docs/install.md.

FROM docker.io/library/rust:1.95-bookworm AS binary
WORKDIR /source
COPY . .
RUN scripts/build-binary /

FROM scratch
COPY --from=binary /unbake /unbake
WORKDIR /app
USER 65532:65532
ENV HOST=::
ENTRYPOINT ["/unbake"]
