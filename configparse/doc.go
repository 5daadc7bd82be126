// Package configparse reads and writes gridform's configuration.
//
// [Parse] turns XML, JSON or YAML into one tree of [schema.Node], checked
// against the language and with old forms rewritten. [Check] does the same for
// a tree that builders made. Values are still as written then; [Evaluate]
// resolves their placeholders and makes them canonical. [Write] goes back to text.
//
// No stage stops at the first problem. Each returns [Diagnostics] and as much
// of the tree as it understood, so that the next stage can report too.
package configparse
