// Package bench measures the container beside maypok86/otter. Run it with
// conformance/bench/local/run.sh; it lives here because Go lets nothing outside
// runtime import the container.
package bench
