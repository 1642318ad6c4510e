#!/bin/bash
# Makes the samples with the real programs: recorded/ and again/ from the same
# input at different times, and changed/ from another input.
# It needs what `make test-stacks` installs, with ROOT on the PATH, and Debian's
# python3-{scipy,h5py,netcdf4,astropy}, samtools, bcftools, ghostscript, zip and default-jdk-headless.
set -euo pipefail
cd "$(dirname "$0")"
here=$PWD work=/tmp/samples

make_samples() {
	export X=$2
	mkdir $work
	cd $work
	/usr/bin/python3 "$here/samples.py"

	printf 'name,value\nmass,%s\n' "$X" >t.csv
	gzip -k t.csv
	tar cf t.tar t.csv
	bzip2 -k t.tar
	xz -k t.tar
	zstd -q --rm t.tar
	zip -q t.zip t.csv t.csv.gz
	jar cf t.jar t.csv

	Rscript -e 'x <- as.numeric(Sys.getenv("X")); pdf("r.pdf"); plot(c(1, x, 3), ylim = c(0, 9)); dev.off()' \
		-e 'cairo_pdf("cairo.pdf"); plot.new(); lines(c(0, 1 / x)); dev.off()' \
		-e 'cairo_ps("cairo.ps"); plot.new(); lines(c(0, 1 / x)); dev.off()' >/dev/null
	ps2pdf mpl.eps gs.pdf
	printf '\\pdfcompresslevel=9\\nopagenumbers\\hrule width %scm\\message{%s}\\bye' "$X" "$X" >tex.tex
	# The transcript's clock has no seconds.
	SOURCE_DATE_EPOCH=$3 FORCE_SOURCE_DATE=1 pdftex tex.tex >/dev/null

	octave-cli -q -H --eval "x = [1 $X]; save -text o.txt x; save -v6 o6.mat x; save -v7 o7.mat x; save -hdf5 o.h5 x" 2>/dev/null
	root -l -b -q "$here/samples.C($X)" >/dev/null

	printf '@HD\tVN:1.6\n@SQ\tSN:c\tLN:99\nr\t0\tc\t%s\t60\t4M\t*\t0\t0\tACGT\t*\n' "${X#*.}" >in$$-$1.sam
	samtools view -h -o s.sam in$$-$1.sam
	samtools view -b -o s.bam in$$-$1.sam
	printf '##fileformat=VCFv4.2\n##contig=<ID=c>\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\nc\t%s\t.\tA\tC\t.\t.\t.\n' "${X#*.}" >in.vcf
	bcftools view -o v.vcf in.vcf
	bcftools view -Ob -o v.bcf in.vcf

	printf '0 1\n1 %s\n2 3\n3 5\n' "$X" >in.xvg
	gmx analyze -f in.xvg -ac g.xvg >/dev/null 2>&1
	jupyter-nbconvert --log-level ERROR --to notebook --execute in.ipynb --output n.ipynb

	rm in* t.csv tex.tex
	cd "$here"
	rm -rf "$1"
	mv $work "$1"
	sleep 2
}

make_samples recorded 2.5 1700000000
make_samples again 2.5 1700000100
make_samples changed 2.6 1700000200
