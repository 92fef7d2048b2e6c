# Builds the image from source, on any system that has Docker or Podman:
#
#     docker build --file Containerfile --tag strew:0.2.0 .
#
# On Debian 12, `./dev image` makes the same image without either. It reads its settings from the last stage.
FROM docker.io/library/debian:12 AS build
COPY . /source
RUN /source/dev image && mkdir /image /volume && tar -x -f /source/build/image-root.tar -C /image && rmdir /image/data

FROM scratch
COPY --from=build /image /
COPY --from=build --chown=65532:65532 /volume /data
ENV PATH=/opt/strew/bin STREW_LISTEN=0.0.0.0:9000 XDG_STATE_HOME=/data/state
USER 65532:65532
WORKDIR /data
VOLUME /data
EXPOSE 9000/tcp
HEALTHCHECK --interval=5s --timeout=15s --start-period=60s CMD ["/opt/strew/bin/strew", "ready"]
ENTRYPOINT ["/opt/strew/bin/strew"]
CMD ["serve"]
