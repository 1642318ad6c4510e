// Package service is the work that `reprise serve` does: it scrubs, syncs and rechecks
// one archive, on a schedule and on demand. It knows nothing of HTTP.
//
// Below it, httpapi is the way in (the REST API and the web page), apitoken says who may
// come in, peer pulls from another site's httpapi, and recheck runs packages again.
package service
