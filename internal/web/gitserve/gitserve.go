// Package gitserve lets git clone and fetch a repository that lies in a file system, over version 0 of its
// smart HTTP protocol. It needs no git, and heeds none of the repository's settings or hooks.
//
// It walks no history: every fetch gets all objects, which the protocol allows.
package gitserve

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"path"
	"slices"
	"strconv"
	"strings"
)

const (
	service = "git-upload-pack"
	flush   = "0000"
	// maxRequest allows a million wants and haves.
	maxRequest = 64 << 20

	capabilities = "multi_ack_detailed side-band-64k ofs-delta shallow deepen-since deepen-not deepen-relative no-progress include-tag " +
		"allow-tip-sha1-in-want allow-reachable-sha1-in-want agent=reprise"
)

// Serve answers r if it is git's, for a repository in files. name is the path that it asks for.
func Serve(w http.ResponseWriter, r *http.Request, files fs.FS, name string) (served bool, err error) {
	dir, advertise := strings.CutSuffix("./"+name, "/info/refs")
	if advertise = advertise && r.URL.Query().Get("service") == service; !advertise {
		dir = path.Dir(name)
		if path.Base(name) != service || r.Method != http.MethodPost {
			return false, nil
		}
	}
	repo, err := open(files, path.Clean(dir))
	if err != nil {
		return false, err
	}
	out := bufio.NewWriterSize(w, 64<<10)
	if advertise {
		w.Header().Set("Content-Type", "application/x-"+service+"-advertisement")
		repo.advertise(out)
	} else {
		w.Header().Set("Content-Type", "application/x-"+service+"-result")
		if err := repo.upload(out, r); err != nil {
			return true, fmt.Errorf("its git repository: %v", err) //nolint:errorlint // a file that it lacks is no 404
		}
	}
	_ = out.Flush() // the client may have gone
	return true, nil
}

func packet(w io.Writer, text string) { fmt.Fprintf(w, "%04x%s", len(text)+4, text) }

func (repo *repository) advertise(w *bufio.Writer) {
	packet(w, "# service="+service+"\n")
	fmt.Fprint(w, flush)
	extra := "\x00" + capabilities + " object-format=" + repo.format.name
	if repo.head != "" {
		extra += " symref=HEAD:" + repo.head
	}
	refs := repo.refs
	if len(refs) == 0 {
		refs = []ref{{"capabilities^{}", strings.Repeat("0", 2*repo.format.size)}}
	}
	for _, r := range refs {
		packet(w, r.id+" "+r.name+extra+"\n")
		extra = ""
	}
	repo.listShallow(w)
}

func (repo *repository) listShallow(w *bufio.Writer) {
	for _, id := range repo.shallow {
		packet(w, "shallow "+id+"\n")
	}
	fmt.Fprint(w, flush)
}

// request is what matters of a fetch's request.
type request struct{ deepen, have, done bool }

func readRequest(r io.Reader) (req request, err error) {
	in := bufio.NewReader(io.LimitReader(r, maxRequest))
	for buf := make([]byte, 1<<16); ; {
		if _, err := io.ReadFull(in, buf[:4]); err == io.EOF {
			return req, nil
		} else if err != nil {
			return req, err
		}
		size, err := strconv.ParseUint(string(buf[:4]), 16, 16)
		if err != nil {
			return req, errors.New("the request is not in git's packets")
		}
		line := buf[:max(size, 4)-4]
		if _, err := io.ReadFull(in, line); err != nil {
			return req, err
		}
		word, _, _ := strings.Cut(strings.TrimSpace(string(line)), " ")
		req = request{req.deepen || strings.HasPrefix(word, "deepen"), req.have || word == "have", req.done || word == "done"}
	}
}

func (repo *repository) upload(w *bufio.Writer, r *http.Request) (err error) {
	body := io.Reader(r.Body)
	if strings.HasSuffix(r.Header.Get("Content-Encoding"), "gzip") {
		body, err = gzip.NewReader(body)
		if err != nil {
			return err
		}
	}
	req, err := readRequest(body)
	if err != nil {
		return err
	}
	// Told of no cut, a client that asked for a shallow history takes the whole.
	if req.deepen {
		repo.listShallow(w)
	}
	if req.have || req.done {
		packet(w, "NAK\n")
	}
	if !req.done {
		return nil
	}
	band := bufio.NewWriterSize(dataBand{w}, maxBandData)
	if err := repo.writePack(band); err != nil {
		return err
	}
	if err := band.Flush(); err != nil {
		return err
	}
	_, err = w.WriteString(flush)
	return err
}

const maxBandData = 65515

// dataBand is the channel of a side-band stream that carries the pack.
type dataBand struct{ w io.Writer }

func (b dataBand) Write(p []byte) (int, error) {
	for part := range slices.Chunk(p, maxBandData) {
		if _, err := fmt.Fprintf(b.w, "%04x\x01%s", len(part)+5, part); err != nil {
			return 0, err
		}
	}
	return len(p), nil
}
