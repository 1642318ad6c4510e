package program

// Guest is one of several programs that run side by side in one sandbox, as the ranks of a node do.
type Guest struct {
	Spec
	// Line is the passed file, a stream socket, on which its owner listens. The sandbox sends one byte when all
	// guests have started, and later the wait status in four. Each byte from the owner is a signal for the program.
	Line int
}
