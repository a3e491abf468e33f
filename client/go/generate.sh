#!/bin/sh
# Writes manypeakspb/ into the folder given. Needs protoc; go.mod pins the plugins.
set -eu
options="module=manypeaks,Mmanypeaks/v1/manypeaks.proto=manypeaks/manypeakspb"
protoc -I ../../proto manypeaks/v1/manypeaks.proto \
    --plugin=protoc-gen-go="$(go tool -n protoc-gen-go)" --go_out="$options:$1" \
    --plugin=protoc-gen-go-grpc="$(go tool -n protoc-gen-go-grpc)" --go-grpc_out="$options:$1"
