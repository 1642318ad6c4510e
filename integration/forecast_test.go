package integration

import (
	"testing"

	"example.org/reprise/internal/host/testenv"
)

func TestShippedStudiesGiveTheFiguresOfTheManual(t *testing.T) {
	w := begin(t).Static()
	w.CopyFolder(testenv.Repository()+"/examples/forecast", ".")
	w.Run("reprise forecast edw -o out --json | jq -r '.[].overall | \"\\(.ingests) \\(.migrations) \\(.total_size / 1e8 | round)\"'").
		Says("a negative size was taken as 0 (3 times)").Prints("14618 0 78\n14618 4084 99\n14618 5441 105\n14618 4084 279\n14618 8323 648\n")
	w.Run("head -1 out/years.csv; grep ^2007,msword out/minimal-step/years.csv | cut -d, -f1-5").
		Prints("year,type,ingests,migrations,deletions,active_files,migrated_files,active_size,total_size,processing_time\n2007,msword,71,1825,0\n")
	w.Run(`sed -i 's|^quantity = |&0.01 * |' danish/*.ini; reprise forecast danish --json | jq '100 - 100 * .[2].overall.migrations / .[1].overall.migrations | round'; ls danish.out/2*`).
		Prints("86\nranges.csv\nupkeep.csv\nversions.csv\nyears.csv\n")
}

func TestDatabaseAgreesWithTheYearsAndRunsGiveRanges(t *testing.T) {
	w := begin(t)
	testenv.Program(t, "sqlite3")
	w.CopyFolder(testenv.Repository()+"/examples/forecast/sample", "plan")
	w.Run(`sed -i 's|^quantity = .*|quantity = 20|' plan/repository.ini; reprise forecast plan -o 'out ?#' --sqlite --runs 5; reprise forecast plan -o again; cd out*; cmp years.csv ../again/years.csv`)
	w.Run(`cd out*; sqlite3 files.sqlite '.import --csv years.csv y' "
		select count(*), sum(migrations != (select count(*) from files f join files s on s.id = f.migration_source where f.ingest_year = y.year and s.type = y.type)
			or deletions != (select count(*) from files where deletion_year = y.year and type = y.type)
			or abs(total_size - (select total(size) from files where type = y.type and ingest_year <= y.year and ifnull(deletion_year > y.year, true))) > 0.01) from y"`).Prints("72|0\n")
	w.Run(`awk -F, '$1 == 2034 && $2 == "total_size" { print ($3 < $4 && $4 < $5) }' out*/ranges.csv`).Prints("1\n")
	w.Run(`grep -c 'class="band"' out*/report.html >&2; ! grep -E 'src=|href=|url\(' out*/report.html`)

	w.Run(`sed -i 's|= doc$|= =<script>|' plan/*.ini; reprise forecast plan -o again >&2; grep -c "^2011,'=<script>" again/years.csv; ! grep '<script' again/report.html`).Prints("1\n")
	w.Run("reprise forecast plan -o out*").Says("files.sqlite is from an earlier forecast")
	w.Try(`sed -i 's|^tool = doc2pdf|&f|' plan/rules.ini; reprise forecast plan -o failed --sqlite`).Exits(1).Says(`plan/rules.ini:10: unknown tool "doc2pdff"; did you mean "doc2pdf"?`)
}

func TestIdentifyAndForecastStartFromTheArchive(t *testing.T) {
	w := begin(t).Static().Cardfile()
	w.Write("make.py", `import numpy, scipy.io, matplotlib.figure
numpy.save("d/a.npy", [1]); numpy.savez("d/b.npz", [1]); scipy.io.savemat("d/c.mat", {"x": 1}); scipy.io.netcdf_file("d/d.nc", "w").close()
for kind in "pdf", "png", "svg", "tif", "jpg": matplotlib.figure.Figure().savefig("d/e." + kind)`)
	w.Run(`mkdir d; python3 make.py; for f in d/*; do mv $f $f.bin; done; reprise add -n d d; reprise add -n twice d`)
	const families = "npy npz mat nc jpg pdf png svg tif\n"
	w.Run("reprise identify ./d --json | jq -r '.[].family' | xargs").Prints(families)
	w.Run("reprise identify data/d --json | jq -r '.[].family' | xargs").Prints(families)

	w.Write("../archive/config.toml", "[scrub]\ncycle = 30\ncopies = 3\n")
	w.Run("rm cards/[hps]*; reprise migrate -n cards export.toml cards; reprise forecast init -o plan").Says("1 measured tool")
	w.Run("grep -A4 'type = npy' plan/ingests.ini; cat plan/tools.ini").Says("quantity = 1\nfilesize = 136\n", "Fitted to 2 real migrations", "size = 1024\n")
	w.Run(`reprise forecast plan -a none --json | jq -c '.[] | [.name, .policy.copies, .policy.cycle_days, .overall.processing_time > 0]'`).
		Prints("[\"plan\",3,30,false]\n[\"with-export\",3,30,true]\n")
	w.Try("reprise forecast init -o plan").Exits(1).Says("is not empty")
}
