FROM docker.io/library/nginx:1.28-alpine
# docs/install.md says how to make this image.
COPY --from=localhost/unbake:0.1.0 /unbake /usr/local/bin/unbake
WORKDIR /app
COPY site site
COPY nginx.conf.template start unbake.toml ./
USER 65532:65532
ENV HOST=0.0.0.0 OUT=/tmp/nginx
EXPOSE 8080
ENTRYPOINT ["./start"]
