#!/bin/sh
# Measures the data container beside maypok86/otter, in a few minutes.
# Usage: run.sh [Throughput|HitRate|Memory]
# Each "ratio" is gridform's figure divided by otter's.
set -eu
cd "$(dirname "$0")/../../.."

# A process for each benchmark, so that none inherits another's heap.
for name in ${1:-Throughput HitRate Memory}; do
	case $name in
	Throughput*) rounds=9x ;;
	*) rounds=1x ;;
	esac
	go test -run '^$' -bench "$name" -benchtime "$rounds" ./runtime/internal/container/bench
done
