package forecast

import (
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"time"

	_ "modernc.org/sqlite" // the driver

	"example.org/reprise/internal/forecast/formula"
)

const schema = `
PRAGMA journal_mode = OFF;
CREATE TABLE files (
	id INTEGER PRIMARY KEY, type TEXT NOT NULL, version TEXT NOT NULL, size REAL NOT NULL, status TEXT NOT NULL, generation INTEGER NOT NULL,
	ingest_date TEXT NOT NULL, migration_date TEXT, deletion_date TEXT,
	migration_rule TEXT, migration_source INTEGER REFERENCES files, root_file INTEGER NOT NULL REFERENCES files, created_by TEXT, duration REAL,
	ingest_year INTEGER AS (substr(ingest_date, 1, 4)), migration_year INTEGER AS (substr(migration_date, 1, 4)), deletion_year INTEGER AS (substr(deletion_date, 1, 4))
)`

// Database is an SQLite file with a row for each simulated file. It has its name only once it is whole.
type Database struct {
	path, draft string
	db          *sql.DB
	tx          *sql.Tx
	insert      *sql.Stmt
	rows        int64
}

// CreateDatabase starts files.sqlite in the folder dir. The caller has to Close it.
func CreateDatabase(dir string) (*Database, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	d := &Database{path: dir + "/files.sqlite", draft: dir + "/files.sqlite.draft"}
	if err := errors.Join(os.MkdirAll(dir, 0o777), os.RemoveAll(d.draft)); err != nil {
		return nil, err
	}
	d.db, err = sql.Open("sqlite", (&url.URL{Scheme: "file", Path: d.draft}).String())
	if err != nil {
		return nil, err
	}
	if _, err = d.db.Exec(schema); err == nil {
		d.tx, err = d.db.Begin()
	}
	if err == nil {
		d.insert, err = d.tx.Prepare("INSERT INTO files VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")
	}
	if err != nil {
		d.Close()
		return nil, fmt.Errorf("%s: %w", d.path, err)
	}
	return d, nil
}

func day(d formula.Date) sql.NullString {
	if d == 0 {
		return sql.NullString{}
	}
	return sql.NullString{String: d.Time().Format(time.DateOnly), Valid: true}
}

// Keep is for [Options].
func (d *Database) Keep(files []File) error {
	root := d.rows + 1
	for _, f := range files {
		status, made := "ACTIVE", f.Source >= 0
		var rule, tool sql.NullString
		if f.MigratedBy != nil {
			status, rule = "MIGRATED", sql.NullString{String: f.MigratedBy.Name, Valid: true}
		}
		if f.Deleted != 0 {
			status = "DELETED"
		}
		if made {
			tool = sql.NullString{String: f.Tool.Name, Valid: true}
		}
		d.rows++
		_, err := d.insert.Exec(d.rows, f.Version.Family.Name, f.Version.Name, f.Size, status, f.Generation, day(f.Ingested), day(f.Migrated), day(f.Deleted),
			rule, sql.NullInt64{Int64: root + int64(f.Source), Valid: made}, root, tool, sql.NullFloat64{Float64: f.Duration, Valid: made})
		if err != nil {
			return fmt.Errorf("%s: %w", d.path, err)
		}
	}
	return nil
}

// Commit gives the database its name.
func (d *Database) Commit() error {
	if err := errors.Join(d.tx.Commit(), d.db.Close()); err != nil {
		return fmt.Errorf("%s: %w", d.path, err)
	}
	return os.Rename(d.draft, d.path)
}

// Close removes a database that has not been committed.
func (d *Database) Close() {
	if d.tx != nil {
		_ = d.tx.Rollback() // or it was committed
	}
	_, _ = d.db.Close(), os.Remove(d.draft)
}
