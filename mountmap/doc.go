// Package mountmap parses and resolves mount maps: the rules that say where each
// path of a tree comes from. It opens no archive and looks at no host path.
//
// A map comes from a TOML file, a Parrot mountlist, -M flags or Go values, and
// maps can be laid over each other. docs/mount-map.md is the reference for the
// formats and for precedence.
//
// A file system built on a [Map] asks three questions. [Map.Resolve] gives the
// rule for a path. [Map.Children] gives the names that a directory must have
// whatever its own rule provides; one that no rule provides is a bare directory.
// [Map.Below] tells when a whole subtree follows one rule.
package mountmap
