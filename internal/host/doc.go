// Package host groups what speaks to this machine: its files, locks, processes,
// sockets and batch system. None of it knows of archives.
package host
