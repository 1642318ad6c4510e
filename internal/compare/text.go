package compare

import (
	"bytes"
)

func isText(_ string, start []byte) bool { return bytes.IndexByte(start, 0) < 0 }

func readText(in *source, out *sink) error {
	point := byte('.')
	if start := in.start(); isTable(in.name) && separator(start) == ';' && bytes.Count(start, []byte(",")) > bytes.Count(start, []byte(".")) {
		point = ','
	}
	return in.eachLine(out, func(n int, line []byte) {
		out.emit(piece{kind: textPiece, where: "line", number: n, data: line, point: point})
	})
}

// readDated reads text whose first line holds a stamp.
func readDated(in *source, out *sink, stamp rule) error {
	return in.eachLine(out, func(n int, line []byte) {
		if n == 1 {
			line = out.without(line, stamp)
		}
		out.line(textPiece, n, line)
	})
}

var octaveHeader = newRule(creationDate, `# Created by Octave [^,\n]*, (\w{3} \w{3} [ \d]\d [\d:]{8} \d{4} [^\s<]* <[^<>\n]*>)`)

func readOctave(in *source, out *sink) error { return readDated(in, out, octaveHeader) }

var texBanner = newRule(creationDate, `\AThis is \w*TeX\w*, Version [^\n]*  (\d\d? [A-Z]{3} \d{4} \d\d:\d\d)\n`)

func isTeXLog(_ string, start []byte) bool {
	return bytes.HasPrefix(start, []byte("This is ")) && texBanner.pattern().Match(start)
}

func readTeXLog(in *source, out *sink) error { return readDated(in, out, texBanner) }

// GROMACS ends its heading with one of the meanings of its name, drawn by lot.
var xvgMotto = lazily(`^# .* is part of G R O M A C S:\n$`)

func readXVG(in *source, out *sink) error {
	motto := 0
	return in.eachLine(out, func(n int, line []byte) {
		switch {
		case n == 1:
			out.line(shownPiece, n, out.without(line, anyDate))
		case n == motto && line[0] == '#':
			out.stamp("the motto", line)
		case motto == 0 && line[0] == '#' && xvgMotto().Match(line):
			motto = n + 2
			fallthrough
		default:
			out.line(textPiece, n, line)
		}
	})
}

var postScriptDates = []rule{
	newRule(creationDate, `^%%CreationDate:([^\r\n]*)`),
	newRule(creationDate, `^%DVIPSSource: +TeX output ([\d.:]+)`),
	newRule(creationDate, `^ */CreationDate \(`+datePattern+`\)`), // in a pdfmark
}

func readPostScript(in *source, out *sink) error {
	return in.eachLine(out, func(n int, line []byte) {
		if isOneOf(line, 0, "% /") {
			line = out.without(line, postScriptDates...)
		}
		out.line(exactPiece, n, line)
	})
}
