package integration

import "testing"

func TestThePageShowsWhichPackageIsDamaged(t *testing.T) {
	w := begin(t).Static()
	w.Run(damageTools + `for name in letters maps photos tapes; do mkdir $name; echo "the only copy of the $name" > $name/file.txt; reprise add -n $name $name; done
		reprise replica add usb ../usb; reprise sync; rot letters/file.txt; rot letters/file.txt ../usb`)
	w.Try("reprise scrub --all").Exits(3)
	s := w.Serve("--paused --no-sync")
	b := openTab(w, s.URL)
	b.signIn(s.Token)
	b.reads("Damaged", "Versions hit", "1 of 4", "no site has a good copy")
	b.keeps("damaged-overview")

	b.clicks("Packages")
	b.sees("[...document.querySelectorAll('tr:has(.badge.bad) a')].map(a => a.textContent).join() === 'data/letters@1'")
	b.keeps("damaged-packages")
	b.clicks("data/letters@1")
	b.reads("No site has a good copy", "rootfs/file.txt")
	b.sees("document.querySelector('h1 .badge.bad')")
	b.keeps("damaged-package")
}
