package integration

import "testing"

// Following such a hint would put all of ~/.local, with the archive in it, into the package.
func TestAHintDoesNotAskForAFolderOnTheWayToPATH(t *testing.T) {
	w := begin(t)
	w.Run(`cd; mkdir -p ~/.local/bin; echo 1 | tee data > ~/.local/notes; cp /bin/true ~/.local/bin/mine
		PATH=$PATH:~/.local/bin; reprise record -n job -- sh -c 'cat data'
		PATH=~/.local/bin:$PATH; reprise record -n first -- cat data`)
	w.Try("reprise run first -- cat other").Exits(1).Says("other was looked for").Omits(".local")
	w.Try("reprise run first -- cat ~/.local/notes").Exits(1).Says(".local was looked for")
	w.Try("reprise run job -- sh -c mine").Exits(127).Says(".local/bin/mine was looked for")
}
