package main

import (
	"example.org/reprise/internal/emulate/viewpath"
	"example.org/reprise/internal/emulate/workflow"
	"example.org/reprise/internal/exchange"
	"example.org/reprise/internal/exchange/image"
	"example.org/reprise/internal/exchange/loose"
	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/forecast"
	"example.org/reprise/internal/forecast/census"
	"example.org/reprise/internal/preserve/replica"
	"example.org/reprise/internal/service/apitoken"
)

var featureCures = []cure{
	when(parcel.ErrTooLarge, "if that is right, raise it with --max-size"),
	when(parcel.ErrTerminal, "give -o a file, or redirect it"),
	when(parcel.ErrCompression, "use -o - and a pipe for others"),
	when(loose.ErrNotThePackage, "--plain imports its files as they are"),
	when(exchange.ErrWrongEnding, "give -o another name, or - and a pipe"),
	when(image.ErrWhichImage, "choose one with --image"),
	when(exchange.ErrNoRequests, "`record --capture-http` keeps them"),
	when(exchange.ErrNameTaken, "give -n, with that name to make this its next version"),
	when(viewpath.ErrNoneOpens, "`reprise viewpath ls` lists what they open, and --viewpath chooses one"),
	when(workflow.ErrNeedsEmulator, "give --viewpath in place of --vnc"),
	when(forecast.ErrTooManyEvents, "scale the quantities down, or raise --max-events"),
	when(census.ErrNoFiles, "give another archive with -a, or a CSV file"),
	when(replica.ErrNoReplicas, "`reprise replica add SITE URL` adds one, and `reprise sync --from URL` fetches from an archive"),
	when(apitoken.ErrDamagedKey, "`reprise token --revoke-all` makes a new one"),
}
