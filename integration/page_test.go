package integration

import (
	"context"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"example.org/reprise/integration/internal/rig"
	"example.org/reprise/internal/host/testenv"
)

// tab is a page in headless Chromium. It fails the test on an exception, or on a request to anyone but the service.
type tab struct {
	*rig.World
	ctx context.Context
}

func openTab(w *rig.World, url string) tab {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testenv.Program(w, "chromium")), chromedp.WindowSize(1280, 900),
		chromedp.UserDataDir(w.Dir+"/browser"), chromedp.WSURLReadTimeout(2*time.Minute),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true))
	ctx, end := context.WithTimeout(context.Background(), 5*time.Minute)
	ctx, endBrowser := chromedp.NewExecAllocator(ctx, options...)
	var mu sync.Mutex
	var faults []string
	ctx, _ = chromedp.NewContext(ctx, chromedp.WithListener(func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch e := event.(type) {
		case *runtime.EventExceptionThrown:
			faults = append(faults, e.ExceptionDetails.Exception.Description)
		case *network.EventRequestWillBeSent:
			if u := e.Request.URL; !strings.HasPrefix(u, url) && !strings.HasPrefix(u, "data:") && !strings.HasPrefix(u, "chrome-extension:") { // the viewer of PDF
				faults = append(faults, "a request for "+u)
			}
		}
	}))
	w.Cleanup(func() {
		_ = chromedp.Cancel(ctx) // it is killed next
		endBrowser()
		end()
		mu.Lock()
		defer mu.Unlock()
		if len(faults) > 0 {
			w.Error(faults)
		}
	})
	b := tab{w, ctx}
	b.do(chromedp.Navigate(url))
	return b
}

func (b tab) do(action chromedp.Action[chromedp.Void]) {
	b.Helper()
	b.Must(chromedp.Do(b.ctx, action))
}

// sees waits until a script's value is true.
func (b tab) sees(script string) {
	b.Helper()
	for began := time.Now(); time.Since(began) < time.Minute; time.Sleep(50 * time.Millisecond) {
		ok, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool]("Boolean("+script+")"))
		b.Must(err)
		if ok {
			return
		}
	}
	text, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string]("document.body.innerText"))
	b.Fatalf("%s never holds on:\n%s", script, text)
}

func (b tab) reads(phrases ...string) {
	b.Helper()
	for _, phrase := range phrases {
		b.sees("document.body.innerText.includes(`" + phrase + "`)")
	}
}

func (b tab) clicks(label string) {
	b.Helper()
	b.sees("[...document.querySelectorAll('a, button')].filter(e => e.textContent === `" + label + "` && !e.disabled).slice(0, 1).map(e => e.click()).length")
}

func (b tab) signIn(token string) {
	b.Helper()
	b.do(chromedp.SendKeys(chromedp.CSS("#token"), token+"\n"))
}

// allowsDownloads returns the folder that they go to.
func (b tab) allowsDownloads() string {
	dir := b.Dir + "/downloads"
	_, err := chromedp.CallBrowser(b.ctx, browser.SetDownloadBehavior,
		browser.SetDownloadBehaviorParams{Behavior: browser.SetDownloadBehaviorBehaviorAllow, DownloadPath: dir})
	b.Must(err)
	return dir
}

// keeps saves a screenshot in $REPRISE_TEST_PICTURES, if that is set.
func (b tab) keeps(name string) {
	if dir := os.Getenv("REPRISE_TEST_PICTURES"); dir != "" {
		png, err := chromedp.Run(b.ctx, chromedp.FullScreenshot(100))
		b.Must(err)
		b.Must(os.WriteFile(dir+"/"+name+".png", png, 0o644))
	}
}

func TestThePageShowsHealthPackagesAndPlots(t *testing.T) {
	w := begin(t).Static()
	for _, name := range []string{"fit.py", "events.csv"} {
		w.Copy(testenv.Repository()+"/examples/spectrum/"+name, name)
	}
	w.Run(damageTools + `mkdir d; seq 400000 > d/events.csv; reprise add -n calibration -m "Detector constants" d
		for i in 1 2; do reprise record -n spectrum -m "A fit of the mass peak" -- python3 fit.py; done
		reprise meta set spectrum owner=analysis-group license=CC-BY-4.0
		reprise replica add usb ../usb; reprise sync; reprise recheck spectrum; reprise scrub; rot fit.py`)
	s := w.Serve("--paused --no-sync")
	b := openTab(w, s.URL)
	b.signIn("wrong")
	b.reads("not one of this archive's")
	b.signIn(s.Token)
	b.reads("Healthy", "3 versions", "1 of 1", "usb", "Deduplication saves")
	b.clicks("Scrub")
	b.reads("1 problem, 1 repaired", "repaired from usb")
	b.sees("document.querySelector('.chart circle.warn')")
	b.clicks("Resume")
	b.reads("Pause")
	b.keeps("overview")

	b.clicks("Packages")
	b.reads("Detector constants")
	b.keeps("packages")
	b.do(chromedp.SendKeys(chromedp.CSS("input[name=q]"), "CC-BY\n"))
	b.reads("1 version")
	b.clicks("experiment/spectrum@2")
	b.reads("A fit of the mass peak", "python3 fit.py", "python3-numpy", "CC-BY-4.0", "reproduced")
	b.sees("document.querySelector('figure img')?.naturalWidth > 100")
	b.reads("events.csv", "Its standard output", "./spectrum-2.run --check", "Portable Network Graphics", w.Run("reprise show spectrum --json | jq -j .id").Stdout)
	b.sees("document.querySelector('.printed').textContent === `" + w.Run("reprise run spectrum --discard").Stdout + "`")
	b.sees("[...document.querySelectorAll('tr')].some(row => /^usb\\s+ok/.test(row.innerText))")

	b.sees("document.querySelector('.graph img')?.naturalWidth > 100")

	b.clicks("Edit")
	b.do(chromedp.SendKeys(chromedp.CSS("textarea[name=doi]"), "doi:10.1234/abcd"))
	b.keeps("editing")
	b.clicks("Save")
	b.sees(`document.querySelector('a[href="https://doi.org/10.1234/abcd"]')`)
	b.keeps("package")
	b.clicks("rootfs")
	b.clicks("usr/")
	b.reads("share/")
	b.clicks("Edit")
	b.reads("Add a field")
	w.Run("reprise meta set spectrum embargo=2030")
	b.clicks("Save")
	b.reads("someone else has changed")

	downloads := b.allowsDownloads()
	b.clicks("Bundle")
	rig.AsSelf(t).Eventually("cp " + downloads + "/spectrum-2.run " + w.Work)
	w.Run("cp spectrum-2.run mine.run; chmod +x mine.run; ./mine.run show; ./mine.run --check --discard").Says("https://doi.org/10.1234/abcd", "reproduced")

	b.clicks("Sign out")
	b.signIn(w.Token(""))
	b.clicks("Overview")
	b.reads("Background scrub")
	b.sees("!document.querySelector('main button')")
}

func TestArchivedNamesAndContentsAreNeverActive(t *testing.T) {
	w := begin(t).Static()
	const markup = `<img src=x onerror="window.ran=1">`
	w.Write("markup", markup)
	w.Write("p.svg", `<svg xmlns="http://www.w3.org/2000/svg" width="50" height="50" onload="top.ran=1"><script>top.ran=1</script></svg>`)
	w.Run(damageTools + `m=$(cat markup); mkdir d; cp markup "d/$m.html"; cp p.svg d; seq 9 > "d/$m"
		reprise add -n d -m "$m" d; reprise meta set d owner="$m" title="$m"; reprise record -n job -m "$m" -- cp p.svg "$m.svg"
		rot "d/$m"; reprise scrub || true`)
	s := w.Serve("--paused")
	b := openTab(w, s.URL)
	inert := func() {
		b.reads(markup)
		b.sees("!window.ran && !document.querySelector('img[onerror], main script')")
	}
	b.signIn(s.Token)
	b.reads("Damaged", "Needs attention")
	inert()
	b.keeps("damaged")
	b.clicks("Packages")
	b.reads("2 versions")
	inert()
	b.clicks("data/d@1")
	b.clicks(markup + ".html")
	b.sees("document.querySelector('pre')?.textContent === `" + markup + "`")
	inert()
	downloads := b.allowsDownloads()
	b.clicks("Download")
	rig.AsSelf(t).Eventually("cmp " + downloads + "/*.html " + w.Work + "/markup")
	b.clicks("Packages")
	b.clicks("experiment/job@1")
	b.sees("document.querySelector('figure img')?.naturalWidth === 50")
	inert()
}
