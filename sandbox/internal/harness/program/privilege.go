package program

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
)

// DropCapabilities leaves this thread, and so the program, no capability and no way to one.
func DropCapabilities() error {
	// This ends past the last one, or at once for a user who has none to drop.
	for capability := uintptr(0); unix.Prctl(unix.PR_CAPBSET_DROP, capability, 0, 0, 0) == nil; {
		capability++
	}
	var none [2]unix.CapUserData
	err := errors.Join(
		unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0),
		unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &none[0]))
	if err != nil {
		return fmt.Errorf("drop capabilities: %w", err)
	}
	return nil
}

// CloseInherited closes whatever the user's shell has left open, and keeps the rest
// from the program. The passed files follow the descriptor beforePassed.
func (s *Spec) CloseInherited(beforePassed int) {
	for _, fd := range hostfs.Inherited() {
		if fd > beforePassed+s.LastPassed() {
			unix.Close(fd)
		} else {
			unix.CloseOnExec(fd)
		}
	}
}
