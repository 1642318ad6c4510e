package compare

import (
	"bytes"
)

// The records of these formats hold positions, to which no tolerance may apply.

var (
	samPrograms = newRule("the @PG lines, which name the programs that were run", `(?m)^@PG\t([^\n]*)`)
	vcfDates    = []rule{
		newRule(creationDate, `(?m)^##fileDate=([^\n]*)`),
		newRule(creationDate, `(?m)^##\w*Command\w*=[^\n]*; Date=`+datePattern),     // bcftools
		newRule(creationDate, `(?m)^##GATKCommandLine[^\n]*,Date="([^"\n]{8,60})"`), // GATK
	}
)

func readSAM(in *source, out *sink) error { return readHeaded(in, out, '@', samPrograms) }
func readVCF(in *source, out *sink) error { return readHeaded(in, out, '#', vcfDates...) }
func readBAM(in *source, out *sink) error { return readBinaryHeaded(in, out, 4, samPrograms) }
func readBCF(in *source, out *sink) error { return readBinaryHeaded(in, out, 5, vcfDates...) }

// readHeaded reads lines, of which those of the header start with mark.
func readHeaded(in *source, out *sink, mark byte, stamps ...rule) error {
	inHeader := true
	return in.eachLine(out, func(n int, line []byte) {
		inHeader = inHeader && line[0] == mark
		if inHeader {
			line = out.without(line, stamps...)
		}
		out.line(shownPiece, n, line)
	})
}

// readBinaryHeaded reads a magic number, the length of the header, the header as text, and records.
func readBinaryHeaded(in *source, out *sink, magicSize int64, stamps ...rule) error {
	start, err := take(in, magicSize+4)
	if err != nil {
		return err
	}
	header, err := take(in, int64(littleEndian(start[magicSize:])))
	if err != nil {
		return err
	}
	out.exact("the version", start[:magicSize])
	out.shown("the header", string(out.without(bytes.TrimRight(header, "\x00"), stamps...)))
	out.stream("the records", in)
	return nil
}
