// Package emulate groups what runs old interactive software in an emulator, and drives its screen.
package emulate
