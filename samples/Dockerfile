# This image has not been built or run with a container engine. A test runs its command as a plain process.
# From the root of the repository:
#   docker build -f samples/Dockerfile -t gridform .
#   docker run -p 127.0.0.1:11222:11222 -v "$PWD/conf:/etc/gridform:ro" -v gridform:/var/lib/gridform gridform
# It listens on every address of the container, so the files in conf/ need a security realm.

FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags='-s -w' -o /image/usr/bin/gridform ./cmd/gridform \
 && install -D -m 644 /etc/ssl/certs/ca-certificates.crt /image/etc/ssl/certs/ca-certificates.crt \
 && install -D -m 644 LICENSE /image/usr/share/doc/gridform/LICENSE \
 && mkdir -m 1777 /image/tmp \
 && mkdir /state

FROM scratch
COPY --from=build /image /
COPY --from=build --chown=65532:65532 /state /var/lib/gridform
USER 65532:65532
WORKDIR /var/lib/gridform
VOLUME /var/lib/gridform
EXPOSE 11222 7800
ENTRYPOINT ["/usr/bin/gridform"]
CMD ["serve", "--server-root=/var/lib/gridform", "--server-config=/etc/gridform", "--bind-address=0.0.0.0"]
