// Package sandbox records the run of a program into an archive, and runs it
// again from there.
//
// [Record] traces the program where it is, with ptrace and seccomp. [Run] puts
// it on the real kernel with no tracer, in namespaces that show it the package
// and nothing else of the machine. Neither needs root.
//
// Both execute the calling binary again as a helper, which this package's
// initialisers take over, and both handle the process's signals while the
// program runs.
package sandbox

import "time"

// DefaultLinger is how long processes that outlive the program may stay idle
// before they are ended.
const DefaultLinger = 10 * time.Second
