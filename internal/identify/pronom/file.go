package pronom

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/xml"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"example.org/reprise/internal/identify/container"
	"example.org/reprise/internal/text/textfile"
)

// maxFile is twenty times the size of today's signature file.
const maxFile = 64 << 20

// document is either of DROID's two kinds of file.
type document struct {
	Signatures []xmlSignature `xml:"InternalSignatureCollection>InternalSignature"`
	Formats    []struct {
		ID         string   `xml:",attr"`
		Name       string   `xml:",attr"`
		PUID       string   `xml:",attr"`
		Version    string   `xml:",attr"`
		MIMEType   string   `xml:",attr"`
		Signatures []string `xml:"InternalSignatureID"`
		Extensions []string `xml:"Extension"`
		Outranks   []string `xml:"HasPriorityOverFileFormatID"`
	} `xml:"FileFormatCollection>FileFormat"`

	Containers []struct {
		ID    string         `xml:"Id,attr"`
		Kind  container.Kind `xml:"ContainerType,attr"`
		Files []struct {
			Path       string
			Signatures []xmlSignature `xml:"BinarySignatures>InternalSignatureCollection>InternalSignature"`
		} `xml:"Files>File"`
	} `xml:"ContainerSignatures>ContainerSignature"`
	Mappings []struct {
		ID   string `xml:"signatureId,attr"`
		PUID string `xml:"Puid,attr"`
	} `xml:"FileFormatMappings>FileFormatMapping"`
}

type xmlSignature struct {
	ID        string `xml:",attr"`
	Sequences []struct {
		Reference string    `xml:",attr"`
		Parts     []xmlPart `xml:"SubSequence"`
	} `xml:"ByteSequence"`
}

type xmlPart struct {
	Position int     `xml:",attr"`
	Least    uint32  `xml:"SubSeqMinOffset,attr"`
	Most     *uint32 `xml:"SubSeqMaxOffset,attr"`
	Sequence string
	Left     []xmlFragment `xml:"LeftFragment"`
	Right    []xmlFragment `xml:"RightFragment"`
}

// xmlFragment lies Position places from its part's Sequence. The offsets are the gap towards that.
type xmlFragment struct {
	Position int    `xml:",attr"`
	Least    uint32 `xml:"MinOffset,attr"`
	Most     uint32 `xml:"MaxOffset,attr"`
	Text     string `xml:",chardata"`
}

func readDocument(path string) (*document, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFile+1))
	if z, notGzip := gzip.NewReader(bytes.NewReader(data)); err == nil && notGzip == nil {
		data, err = io.ReadAll(io.LimitReader(z, maxFile+1))
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	text, err := textfile.Decode(path, data, maxFile)
	if err != nil {
		return nil, err
	}
	var doc document
	dec := xml.NewDecoder(strings.NewReader(text))
	dec.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil } // it has been decoded
	if err := dec.Decode(&doc); err != nil {
		return nil, fmt.Errorf("%s is not a DROID signature file: %w", path, err)
	}
	if len(doc.Formats)+len(doc.Containers) == 0 {
		return nil, fmt.Errorf("%s is not a DROID signature file: it lists no formats and no containers", path)
	}
	return &doc, nil
}

func (x *xmlSignature) compile() (s signature, err error) {
	for _, xs := range x.Sequences {
		seq := sequence{fromEnd: xs.Reference == "EOFoffset"}
		slices.SortStableFunc(xs.Parts, func(a, b xmlPart) int { return cmp.Compare(a.Position, b.Position) })
		for i, part := range xs.Parts {
			floats := i == 0 && !seq.fromEnd && xs.Reference != "BOFoffset"
			steps, err := part.compile(seq.fromEnd, floats)
			if err != nil {
				return nil, fmt.Errorf("signature %s: %w", x.ID, err)
			}
			seq.steps = append(seq.steps, steps...)
		}
		s = append(s, seq)
	}
	// The narrowest search first, since most signatures fail at once.
	reach := func(seq sequence) int {
		if len(seq.steps) == 0 {
			return 0
		}
		return seq.steps[0][0].before.most - seq.steps[0][0].before.least
	}
	slices.SortStableFunc(s, func(a, b sequence) int { return cmp.Compare(reach(a), reach(b)) })
	return s, nil
}

func gap(least, most uint32) span {
	return span{int(min(least, unbounded)), int(min(max(least, most), unbounded))}
}

func (p *xmlPart) compile(fromEnd, floats bool) ([][]choice, error) {
	near, far := p.Left, p.Right
	if fromEnd {
		near, far = far, near
	}
	approach, err := fragmentSteps(near, true)
	if err != nil {
		return nil, err
	}
	departure, err := fragmentSteps(far, false)
	if err != nil {
		return nil, err
	}
	core, err := parsePattern(p.Sequence)
	steps := slices.Concat(approach, [][]choice{{{pattern: core}}}, departure)
	offset := gap(p.Least, unbounded)
	if p.Most != nil && !floats {
		offset = gap(p.Least, *p.Most)
	}
	for i := range steps[0] {
		steps[0][i].before = offset
	}
	return steps, err
}

// fragmentSteps makes a step of the fragments at each position, which are alternatives.
func fragmentSteps(fragments []xmlFragment, approaching bool) (steps [][]choice, err error) {
	slices.SortStableFunc(fragments, func(a, b xmlFragment) int { return cmp.Compare(a.Position, b.Position) })
	for i, f := range fragments {
		c := choice{before: gap(f.Least, f.Most)}
		c.pattern, err = parsePattern(f.Text)
		if err != nil {
			return nil, err
		}
		if approaching {
			c.before, c.after = c.after, c.before
		}
		if i == 0 || f.Position != fragments[i-1].Position {
			steps = append(steps, nil)
		}
		steps[len(steps)-1] = append(steps[len(steps)-1], c)
	}
	if approaching {
		slices.Reverse(steps)
	}
	return steps, nil
}
