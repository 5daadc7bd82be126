// Package schema is the vocabulary of gridform's configuration.
//
// Every element and attribute of the language is declared once, in the lang_*.go
// files, with its type, default, description, versions, what changing it takes
// and how far gridform supports it. Parsers, writers, checks, plans and the
// reference pages are all derived from those declarations, which [Language]
// returns and nobody may modify.
//
// A configuration is a tree of [Node], read from a file or made by [Cache] and
// [Template]. A [Definition] is one cache after inheritance and checking.
package schema
