package compare

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"strings"
)

const (
	fitsBlock, fitsCard = 2880, 80
	maxFITSAxes         = 999
)

// readFITS sets aside DATE, which is when a header was written. DATE-OBS is data.
func readFITS(in *source, out *sink) error {
	for unit := 1; out.wanted(); unit++ {
		if _, err := in.Peek(1); err != nil {
			return unlessEOF(err)
		}
		sizes, err := readFITSHeader(in, out, fmt.Sprint("header ", unit))
		if err != nil {
			return err
		}
		size := sizes.data()
		if size < 0 || size > 1<<52 || math.IsNaN(size) {
			return errMalformed
		}
		out.stream(fmt.Sprint("data unit ", unit), exactly(in, int64(padded(uint64(size), fitsBlock))))
	}
	return nil
}

// fitsSizes holds the keywords of a header that tell the size of its data.
type fitsSizes map[string]float64

func readFITSHeader(in *source, out *sink, where string) (fitsSizes, error) {
	sizes := fitsSizes{"GCOUNT": 1}
	for ended := false; !ended && out.wanted(); {
		block, err := take(in, fitsBlock)
		if err != nil {
			return nil, err
		}
		for ; len(block) > 0; block = block[fitsCard:] {
			card := block[:fitsCard]
			keyword := strings.TrimSpace(string(card[:8]))
			value, _, _ := bytes.Cut(card[9:], []byte("/"))
			switch {
			case keyword == "DATE" || keyword == "DATASUM": // whose comment says when it was computed
				card = out.without(card, anyDate)
			case keyword == "CHECKSUM": // it covers the dates
				out.stamp("the checksums over the headers", card)
				card = card[:8]
			case keyword == "BITPIX" || keyword == "PCOUNT" || keyword == "GCOUNT" || strings.HasPrefix(keyword, "NAXIS"):
				sizes[keyword], _ = strconv.ParseFloat(string(bytes.TrimSpace(value)), 64) // a wrong size hides no byte
			}
			ended = ended || keyword == "END"
			out.shown(where, string(bytes.TrimRight(card, " ")))
		}
	}
	return sizes, nil
}

func (s fitsSizes) data() float64 {
	elements := min(s["NAXIS"], 1)
	for axis := 1; float64(axis) <= min(s["NAXIS"], maxFITSAxes); axis++ {
		// In random groups the first axis has length 0.
		if length := s[fmt.Sprint("NAXIS", axis)]; length != 0 || axis > 1 || s["NAXIS"] == 1 || s["GCOUNT"] == 1 && s["PCOUNT"] == 0 {
			elements *= length
		}
	}
	return math.Abs(s["BITPIX"]) / 8 * s["GCOUNT"] * (s["PCOUNT"] + elements)
}
