package httpapi

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/service"
	"example.org/reprise/internal/service/recheck"
)

// exposition writes Prometheus's text format. Its client library registers
// collectors as the program starts, which every run would pay for twice.
type exposition struct {
	bytes.Buffer
	name string
}

func (e *exposition) family(name, kind, help string) *exposition {
	e.name = "reprise_" + name
	fmt.Fprintf(e, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", e.name, help, kind)
	return e
}

func (e *exposition) gauge(name, help string) *exposition { return e.family(name, "gauge", help) }

var labelText = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

// add writes a sample of the last family. labels are names and values in turn.
func (e *exposition) add(value int64, labels ...string) {
	var pairs []string
	for pair := range slices.Chunk(labels, 2) {
		pairs = append(pairs, pair[0]+`="`+labelText.Replace(strings.ToValidUTF8(pair[1], "?"))+`"`)
	}
	e.WriteString(e.name)
	if len(pairs) > 0 {
		e.WriteString("{" + strings.Join(pairs, ",") + "}")
	}
	fmt.Fprintf(e, " %d\n", value)
}

func one(yes bool) int64 {
	if yes {
		return 1
	}
	return 0
}

func stamp(t time.Time) int64 { return max(t.Unix(), 0) }

func (s *Server) metrics(c *call) error {
	o, err := s.service.Overview()
	if err != nil {
		return err
	}
	e := &exposition{}
	e.gauge("build_info", "The running program.").add(1, "version", s.options.Version)
	e.archive(o)
	e.sites(o)
	e.jobs(s.service.Jobs())
	s.requests.write(e)
	return c.send("text/plain; version=0.0.4; charset=utf-8", e.Bytes())
}

func (e *exposition) archive(o *service.Overview) {
	e.gauge("health", "1 for the archive's state of health, 0 for the others.")
	for _, h := range []fixity.Health{fixity.Healthy, fixity.Due, fixity.AtRisk, fixity.Damaged} {
		e.add(one(o.Health == h), "state", string(h))
	}
	e.gauge("versions", "Versions in the archive.").add(int64(o.Versions))
	e.gauge("copies", "The fewest copies that any version has.").add(int64(o.Copies))
	e.gauge("problems", "Damaged files and unreachable sites that are known.").add(int64(len(o.Problems)))
	e.gauge("size_bytes", "The size of all versions: as files, with each chunk once, and as stored.")
	e.add(o.Space.Files, "as", "files")
	e.add(o.Space.Unique, "as", "unique")
	e.add(o.Space.Stored, "as", "stored")
	e.gauge("daily_reading_bytes", "What the policy reads in a day, at all sites.").add(o.DailyBytes)
	verdicts := map[recheck.Outcome]int64{recheck.Reproduced: int64(o.Rechecks.Reproduced)}
	for _, v := range o.Rechecks.Failing {
		verdicts[v.Outcome]++
	}
	e.gauge("rechecked_versions", "Versions by their last verdict.")
	for _, outcome := range recheck.Outcomes {
		e.add(verdicts[outcome], "verdict", string(outcome))
	}
}

func (e *exposition) sites(o *service.Overview) {
	e.gauge("objects", "Objects at each site, by their state when last read.")
	for _, at := range o.Sites {
		for i, n := range []int{at.OK, at.Corrupt, at.Missing, at.Unreachable, at.Unchecked} {
			e.add(int64(n), "site", at.Name, "state", [...]string{"ok", "corrupt", "missing", "unreachable", unchecked}[i])
		}
	}
	e.gauge("objects_due", "Objects whose check is due.")
	for _, at := range o.Sites {
		e.add(int64(at.Due), "site", at.Name)
	}
	e.gauge("oldest_check_timestamp_seconds", "The oldest check at each site; 0 if there is none.")
	for _, at := range o.Sites {
		e.add(stamp(at.OldestCheck), "site", at.Name)
	}
	e.gauge("peer_report_timestamp_seconds", "The last report of each site that pulls.")
	for _, p := range o.Peers {
		e.add(stamp(p.Reported), "site", p.Name)
	}
}

func (e *exposition) jobs(jobs service.Jobs) {
	each := func(value func(service.Job) int64) {
		e.add(value(jobs.Scrub), "job_name", "scrub")
		e.add(value(jobs.Sync), "job_name", "sync")
		e.add(value(jobs.Recheck), "job_name", "recheck")
	}
	e.gauge("scrub_paused", "1 while the background scrub is paused.").add(one(jobs.Paused))
	e.gauge("job_running", "1 while the job is under way.")
	each(func(j service.Job) int64 { return one(j.Running) })
	e.gauge("job_failed", "1 if the job last ended in an error.")
	each(func(j service.Job) int64 { return one(j.Error != "") })
}

type requestKind struct {
	route  string
	status int
}

type requestCounts struct {
	mu     sync.Mutex
	counts map[requestKind]int64
}

func (r *requestCounts) add(route string, status int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.counts == nil {
		r.counts = map[requestKind]int64{}
	}
	r.counts[requestKind{route, status}]++
}

func (r *requestCounts) write(e *exposition) {
	r.mu.Lock()
	defer r.mu.Unlock()
	e.family("http_requests_total", "counter", "Requests, by route and status.")
	for _, k := range slices.SortedFunc(maps.Keys(r.counts), func(a, b requestKind) int {
		return cmp.Or(cmp.Compare(a.route, b.route), cmp.Compare(a.status, b.status))
	}) {
		e.add(r.counts[k], "route", k.route, "code", strconv.Itoa(k.status))
	}
}
