// Package emulate puts a person, or a recorded workflow, at the screen of old interactive software.
//
// Below it, viewpath finds and builds the machine, qemu runs it, media carries files in and out,
// vnc reaches the screen, workflow records and replays, and migrate does so for many files.
package emulate
