// Package storage groups what keeps bytes in places. None of it knows what the bytes mean.
//
// A [Store] is the files of one archive, which package layout names. There are three:
// infolder, onserver and infs. Package remote speaks the protocols of servers, for
// onserver and for the external files that fetch caches.
package storage
