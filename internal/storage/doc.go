// Package storage groups what keeps bytes in places: folders, servers and caches.
// None of it knows what the bytes mean.
package storage
