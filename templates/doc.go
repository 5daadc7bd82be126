// Package templates turns declarations into checked definitions.
//
// [Load] reads and overlays files. Its [Resolver] applies inheritance and the
// rules across settings, and gives a [Config]. [Plan] says what it takes to go
// from one Config to another. Files, the REST API and Go builders all come
// through a Resolver, so they meet the same rules and get the same messages.
package templates
