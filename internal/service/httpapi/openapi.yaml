openapi: 3.0.3
info:
  title: reprise
  version: "1"
  description: >
    The service of one archive. Each operation names in `x-scope` the least scope that it needs; admin includes
    write, and write includes read. Later releases may add properties to any object.
security:
  - token: []
paths:
  /meta/{collection}/{name}:
    parameters: &version
      - {name: collection, in: path, required: true, schema: {type: string}}
      - {name: name, in: path, required: true, schema: {type: string}, description: "NAME for the newest version, or NAME@N."}
    get:
      operationId: getMetadata
      summary: Read a version's metadata
      x-scope: read
      responses:
        "200": &record
          description: The metadata as it stands.
          headers:
            ETag: {required: true, schema: {type: string}, description: "The revision, in quotes."}
          content: {application/json: {schema: {$ref: "#/components/schemas/Record"}}}
        default: &failure {$ref: "#/components/responses/Failure"}
    put:
      operationId: putMetadata
      summary: Replace a version's metadata with a new revision
      description: Without If-Match the answer is 428. If someone else has made a revision since, it is 412.
      x-scope: write
      parameters:
        - {name: If-Match, in: header, required: true, schema: {type: string}, description: 'The ETag that was read; "none" where there is no metadata yet.'}
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Fields"}}}
      responses:
        "200": *record
        default: *failure
  /meta/{collection}/{name}/history:
    parameters: *version
    get:
      operationId: getMetadataHistory
      summary: Read every revision
      x-scope: read
      responses:
        "200":
          description: Oldest first.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Revision"}}}}
        default: *failure

  /data/packages:
    get:
      operationId: search
      summary: Search the versions
      description: All conditions have to hold. Case, accents, quotation marks and extra spaces do not count.
      x-scope: read
      parameters:
        - {name: name, in: query, schema: {type: string}, description: "[COLLECTION/]NAME[@N], in which * stands for any text without a slash."}
        - {name: owner, in: query, schema: {type: string}, description: "The field `owner`, else the user who made the recording."}
        - {name: since, in: query, schema: {type: string}, description: "Named at or after this time (RFC 3339), or the start of this date in UTC."}
        - {name: until, in: query, schema: {type: string}, description: Named before it.}
        - {name: meta, in: query, schema: {type: array, items: {type: string}}, description: "KEY=VALUE, or KEY for any value."}
        - {name: q, in: query, schema: {type: string}, description: "Up to 64 words, each in the name, owner, description, metadata, software or file names."}
        - {name: after, in: query, schema: {type: string}, description: The `next` of the page before.}
        - &limit {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
      responses:
        "200":
          description: One page, in order of name.
          content:
            application/json:
              schema:
                type: object
                required: [total, packages]
                properties:
                  total: {type: integer}
                  packages: {type: array, items: {$ref: "#/components/schemas/Summary"}}
                  next: {type: string, description: Absent on the last page.}
        default: *failure
    post:
      operationId: deposit
      summary: Deposit a BagIt bag
      description: >
        The bag is validated before anything is stored; one that fails gets 422. The token's subject becomes the field `owner`.
        A bag that reprise exported keeps its id and, without `name`, its name.
      x-scope: write
      parameters:
        - {name: name, in: query, schema: {type: string}, description: "[COLLECTION/]NAME, of which the bag becomes the next version."}
      requestBody:
        required: true
        description: A zip file, or a tar file that may be compressed.
        content: &bytes {application/octet-stream: {schema: {type: string, format: binary}}}
      responses:
        "201":
          description: It is stored and named.
          headers:
            Location: {required: true, schema: {type: string}}
          content:
            application/json:
              schema:
                type: object
                required: [name, id, added, warnings]
                properties:
                  name: &name {$ref: "#/components/schemas/Name"}
                  id: &hash {$ref: "#/components/schemas/Hash"}
                  added: &count {$ref: "#/components/schemas/Count"}
                  warnings: &texts {type: array, items: {type: string}}
        default: *failure
  /data/packages/{collection}/{name}:
    parameters: *version
    get:
      operationId: describe
      summary: Describe a version
      x-scope: read
      responses:
        "200":
          description: Its package, its first 200 output files and its last 100 verdicts.
          content:
            application/json:
              schema:
                type: object
                required: [summary, package, versions, outputs, rechecks, conflicts]
                properties:
                  summary: {$ref: "#/components/schemas/Summary"}
                  package: {type: object, description: As the archive format defines it.}
                  versions: &names {type: array, items: *name}
                  outputs: {type: array, items: {$ref: "#/components/schemas/Entry"}}
                  rechecks: &verdicts {type: array, items: {$ref: "#/components/schemas/Verdict"}}
                  conflicts: {type: integer, description: Rivals of the metadata's revision.}
                  home: {type: string, description: "The folder that the author worked in, escaped for the parameter path."}
                  citation:
                    type: object
                    properties:
                      title: {type: string}
                      creators: {type: array, items: {type: string}}
                      licence: {type: string}
                      licence_link: {type: string}
                      doi: {type: string}
                      doi_link: {type: string}
        default: *failure
  /data/packages/{collection}/{name}/entries:
    parameters: *version
    get:
      operationId: listEntries
      summary: List a folder, or one file
      x-scope: read
      parameters: &listing
        - {name: path, in: query, schema: {type: string}, description: "Starts with rootfs, outputs or another tree. With none, those are listed. Symlinks are followed within the tree."}
        - {name: offset, in: query, schema: {type: integer, minimum: 0, default: 0}}
        - *limit
      responses:
        "200":
          description: Folders first, then by name.
          content:
            application/json:
              schema:
                type: object
                required: [total, entries]
                properties:
                  total: {type: integer}
                  entries: {type: array, items: {$ref: "#/components/schemas/Entry"}}
        default: *failure
  /data/packages/{collection}/{name}/checksums:
    parameters: *version
    get:
      operationId: listChecksums
      summary: Give the checksum and last check of a file, or of each in a folder
      description: No content is read for it.
      x-scope: read
      parameters: *listing
      responses:
        "200":
          description: The files whose content is known.
          content:
            application/json:
              schema:
                type: object
                required: [total, entries]
                properties:
                  total: {type: integer}
                  entries: {type: array, items: {$ref: "#/components/schemas/Checksum"}}
        default: *failure
  /data/packages/{collection}/{name}/content:
    parameters: *version
    get:
      operationId: getContent
      summary: Download a file
      description: Bytes are verified before they are sent. Damage past the first of them breaks the connection off. External and metadata-only files get 404, and so does a range of a trimmed file that is not all kept.
      x-scope: read
      parameters:
        - {name: path, in: query, required: true, schema: {type: string}}
        - {name: Range, in: header, schema: {type: string}, description: One range. Several are answered with the whole file.}
      responses:
        "200": {description: The file. Its ETag is its SHA-256., content: *bytes}
        "206": {description: The range., content: *bytes}
        "304": {description: It matches If-None-Match.}
        "416": {description: The range lies past the end., content: {text/plain: {schema: {type: string}}}}
        default: *failure
  /data/packages/{collection}/{name}/stream:
    parameters: *version
    get:
      operationId: getStream
      summary: Download what a run has printed or read
      x-scope: read
      parameters:
        - {name: run, in: query, schema: {type: integer, minimum: 1, default: 1}}
        - {name: fd, in: query, schema: {type: integer, minimum: 0, default: 1}, description: "1 is standard output, and 2 standard error."}
        - {name: Range, in: header, schema: {type: string}}
      responses:
        "200": {description: The bytes., content: *bytes}
        "206": {description: The range., content: *bytes}
        default: *failure
  /data/packages/{collection}/{name}/export:
    parameters: *version
    get:
      operationId: export
      summary: Download the version as `reprise export` writes it
      description: A bag or a crate is a zip file. Damage that is found on the way breaks the connection off.
      x-scope: read
      parameters:
        - {name: format, in: query, required: true, schema: {type: string, enum: [bagit, bundle, rocrate, sbom]}}
      responses:
        "200": {description: The file., content: *bytes}
        default: *failure
  /data/packages/{collection}/{name}/graph:
    parameters: *version
    get:
      operationId: getGraph
      summary: Download the picture that `reprise graph` draws
      description: A package without provenance gets 404.
      x-scope: read
      responses:
        "200": {description: An SVG file., content: *bytes}
        default: *failure
  /data/packages/{collection}/{name}/formats:
    parameters: *version
    get:
      operationId: listFormats
      summary: Count the stored files by their format
      x-scope: read
      responses:
        "200":
          description: The most frequent first.
          content:
            application/json:
              schema:
                type: object
                required: [formats, unreadable]
                properties:
                  unreadable: {type: integer}
                  formats:
                    type: array
                    items:
                      type: object
                      required: [family, name, files, bytes]
                      properties:
                        family: {type: string}
                        name: {type: string}
                        version: {type: string}
                        puid: {type: string}
                        mime: {type: string}
                        files: {type: integer}
                        bytes: {type: integer}
        default: *failure
  /data/packages/{collection}/{name}/copies:
    parameters: *version
    get:
      operationId: listCopies
      summary: Tell what the last checks found of the version at each site
      x-scope: read
      responses:
        "200":
          description: For each site, the worst state and the oldest check of the version's objects.
          content:
            application/json:
              schema:
                type: object
                required: [checks, pulled_by]
                properties:
                  checks: &siteChecks
                    type: array
                    items:
                      type: object
                      required: [site, state]
                      properties:
                        site: {type: string}
                        state: {type: string}
                        checked: {type: string, format: date-time}
                  pulled_by: *siteChecks
        default: *failure
  /data/archive/{path}:
    get:
      operationId: getArchiveFile
      summary: Read a file of the archive, as a site that pulls does
      description: Objects, names, metadata, verdicts, audit logs, `format` and `catalog.txt`. A damaged object gets 404.
      x-scope: read
      parameters:
        - {name: path, in: path, required: true, schema: {type: string}, description: May hold slashes.}
      responses:
        "200": {description: The file., content: *bytes}
        "206": {description: The range that was asked for., content: *bytes}
        default: *failure
  /data/reports:
    post:
      operationId: report
      summary: Report the checksums of what another site holds
      description: The token's subject names the site. A version whose checksum is right counts as a copy for one cycle.
      x-scope: write
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [versions]
              properties:
                versions:
                  type: array
                  items:
                    type: object
                    required: [name, id, checksum]
                    properties:
                      name: *name
                      id: *hash
                      checksum: {type: string, description: "SHA-256 of the sorted hashes, each with a newline, of the version's objects that were good when last read."}
      responses:
        "200":
          description: The outcome.
          content:
            application/json:
              schema:
                type: object
                required: [confirmed, differs, wanted]
                properties:
                  confirmed: {type: integer}
                  differs: *names
                  wanted: {type: array, items: *hash, description: Objects that this archive has lost.}
        default: *failure
  /data/objects/{hash}:
    put:
      operationId: putObject
      summary: Give back an object that is wanted
      description: One that is not wanted gets 409, and other bytes get 400.
      x-scope: write
      parameters:
        - {name: hash, in: path, required: true, schema: *hash}
      requestBody:
        required: true
        description: Its zstd frame.
        content: *bytes
      responses:
        "204": {description: It is repaired.}
        default: *failure

  /control/version:
    get:
      operationId: getVersion
      summary: Tell the versions of the program, the API and the format
      x-scope: read
      responses:
        "200":
          description: The versions.
          content:
            application/json:
              schema:
                type: object
                required: [version, api, format, archive, started]
                properties:
                  version: {type: string}
                  api: {type: integer}
                  format: {type: integer}
                  archive: {type: string}
                  started: &time {type: string, format: date-time}
        default: *failure
  /control/status:
    get:
      operationId: getStatus
      summary: Tell the archive's health
      x-scope: read
      responses:
        "200":
          description: What the last checks found.
          content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
        default: *failure
  /control/jobs:
    get:
      operationId: getJobs
      summary: Tell what the service is doing
      x-scope: read
      responses:
        "200": &jobs
          description: The jobs. One that was started is done when `running` is false.
          content: {application/json: {schema: {$ref: "#/components/schemas/Jobs"}}}
        default: *failure
  /control/history:
    get:
      operationId: getHistory
      summary: Sum the scrubs of each day
      x-scope: read
      parameters:
        - {name: days, in: query, schema: {type: integer, minimum: 1, maximum: 3660, default: 90}}
      responses:
        "200":
          description: Oldest first.
          content:
            application/json:
              schema:
                type: array
                items:
                  type: object
                  required: [date, objects, bytes, damaged, repaired]
                  properties:
                    date: {type: string, format: date}
                    objects: {type: integer}
                    bytes: {type: integer}
                    damaged: {type: integer}
                    repaired: {type: integer}
        default: *failure
  /control/events:
    get:
      operationId: getEvents
      summary: Read the end of the event log
      x-scope: read
      parameters: [*limit]
      responses:
        "200":
          description: Newest first.
          content:
            application/json:
              schema:
                type: array
                items:
                  type: object
                  required: [time, kind, text]
                  properties:
                    time: *time
                    kind: {type: string, description: "damage, repair, unreachable, tampering, recheck or done."}
                    text: {type: string}
        default: *failure
  /control/scrub:
    post:
      operationId: scrub
      summary: Start a scrub at full speed
      description: Here as for sync and recheck, the answer is 409 while one is under way.
      x-scope: admin
      parameters:
        - {name: all, in: query, schema: {type: boolean}, description: Also what is not due.}
        - {name: name, in: query, schema: {type: string}, description: Only this package.}
      responses: &started
        "202": *jobs
        default: *failure
  /control/pause:
    post:
      operationId: pause
      summary: Interrupt any scrub, and pause the background one
      x-scope: admin
      responses: &changed
        "200": *jobs
        default: *failure
  /control/resume:
    post: {operationId: resume, summary: Let the background scrub go on, x-scope: admin, responses: *changed}
  /control/sync:
    post: {operationId: sync, summary: Start to pull from peers and send to replicas, x-scope: admin, responses: *started}
  /control/recheck:
    post:
      operationId: recheck
      summary: Start to run packages again
      x-scope: admin
      parameters:
        - {name: name, in: query, schema: *texts, description: "With none, every version that has a command."}
        - {name: due, in: query, schema: {type: boolean}, description: Only what its class says is due.}
      responses: *started
  /control/stop:
    post: {operationId: stop, summary: Shut the service down, x-scope: admin, responses: *started}

  /metrics:
    get:
      operationId: getMetrics
      summary: Give metrics to Prometheus
      x-scope: read
      responses:
        "200": {description: The text format., content: {text/plain: {schema: {type: string}}}}
        default: *failure
  /openapi.yaml:
    get:
      operationId: getDescription
      summary: Give this description
      x-scope: read
      responses:
        "200": {description: OpenAPI 3.0., content: {application/yaml: {schema: {type: object}}}}
        default: *failure

components:
  securitySchemes:
    token: {type: http, scheme: bearer, bearerFormat: JWT, description: From `reprise token`.}
  responses:
    Failure:
      description: 401 for a token that is missing, expired or not the archive's; 403 for too small a scope; 413 for too large a body; and so on.
      content:
        application/json:
          schema: {type: object, required: [error], properties: {error: {type: string}}}
  schemas:
    Name: {type: string, pattern: "^[^/@]+/[^/@]+@[0-9]+$"}
    Hash: {type: string, pattern: "^[0-9a-f]{64}$"}
    Bytes:
      description: A string of any bytes, which is an object unless they are UTF-8.
      oneOf:
        - {type: string}
        - {type: object, required: [base64], properties: {base64: {type: string}}}
    Count: {type: object, required: [files, bytes], properties: {files: {type: integer}, bytes: {type: integer}}}
    Fields:
      type: object
      description: At most 1,000 fields and 128 KiB. A key is 1 to 64 ASCII letters, digits and `._-`, and is kept in lower case.
      additionalProperties: {type: string}
    Revision:
      type: object
      required: [id, number, parents, time, author, fields]
      properties:
        id: {type: string}
        number: {type: integer}
        parents: *texts
        time: *time
        author: {type: string}
        fields: &fields {$ref: "#/components/schemas/Fields"}
    Record:
      type: object
      required: [name, revision, fields, conflicts]
      properties:
        name: *name
        revision: {type: string}
        fields: *fields
        conflicts: {type: array, items: {$ref: "#/components/schemas/Revision"}, description: Revisions made at other sites at the same time. The next one replaces them all.}
    Outcome: {type: string, enum: [reproduced, differs, out of time, out of memory, could not run]}
    Summary:
      type: object
      required: [name, id, created, owner, description, size, runs, fields]
      properties:
        name: *name
        id: *hash
        created: *time
        owner: {type: string}
        description: {type: string}
        size: *count
        runs: {type: integer}
        fields: *fields
        verdict: {$ref: "#/components/schemas/Outcome"}
        found_in: {type: array, items: {type: string, enum: [software, file names]}, description: Where words were found that the rest lacks.}
        damage: {type: string, description: Why its name or package cannot be read.}
    Entry:
      type: object
      required: [path, query, type, mode, size]
      properties:
        path: &anyText {$ref: "#/components/schemas/Bytes"}
        query: {type: string, description: "The path, escaped for the parameter of that name."}
        type: {type: string, enum: [file, dir, symlink, fifo, socket, char, block]}
        mode: {type: string}
        mtime: *time
        size: {type: integer}
        storage: {type: string, enum: [stored, metadata only, external, trimmed]}
        sha256: *hash
        target: *anyText
    Checksum:
      type: object
      required: [path, size, sha256, checks]
      properties:
        path: *anyText
        size: {type: integer}
        sha256: *hash
        checks:
          type: array
          description: For each site, the worst state and the oldest check among the file's chunks.
          items:
            type: object
            required: [site, state]
            properties:
              site: {type: string}
              state: {type: string, enum: [ok, corrupt, missing, unreachable, cold, unchecked]}
              checked: *time
    Verdict:
      type: object
      required: [name, id, time, verdict, seconds, host, kernel, cpu]
      properties:
        name: *name
        id: *hash
        time: *time
        verdict: {$ref: "#/components/schemas/Outcome"}
        detail: {type: string}
        seconds: {type: number}
        host: {type: string}
        kernel: {type: string}
        cpu: {type: string}
    Job:
      type: object
      required: [running, bytes]
      properties:
        running: {type: boolean}
        started: *time
        finished: *time
        bytes: {type: integer}
        summary: {type: string}
        error: {type: string}
    Jobs:
      type: object
      required: [paused, scrub, sync, recheck]
      properties:
        paused: {type: boolean}
        scrub: &job {$ref: "#/components/schemas/Job"}
        sync: *job
        recheck: *job
    Status:
      type: object
      required: [health, versions, objects, copies, daily_bytes, sites, peers, classes, problems, damaged, advice, rechecks, space, as_of]
      properties:
        health: {type: string, enum: [ok, checks due, at risk, damaged]}
        versions: {type: integer}
        objects: *count
        copies: {type: integer, description: The fewest that any version has.}
        oldest_check: *time
        daily_bytes: {type: integer}
        sites:
          type: array
          items:
            type: object
            required: [name, versions, ok, corrupt, missing, unreachable, unchecked, due]
            properties:
              name: {type: string}
              url: {type: string}
              versions: {type: integer}
              ok: {type: integer}
              corrupt: {type: integer}
              missing: {type: integer}
              unreachable: {type: integer}
              cold: {type: integer, description: "There, but in cold storage."}
              unchecked: {type: integer}
              due: {type: integer}
              oldest_check: *time
        peers:
          type: array
          items:
            type: object
            required: [name, reported, versions, differs]
            properties: {name: {type: string}, reported: *time, versions: {type: integer}, differs: *names}
        classes:
          type: array
          items:
            type: object
            required: [name, cycle_days, on_damage, versions, objects, copies, copies_wanted, daily_bytes]
            properties:
              name: {type: string}
              cycle_days: {type: number}
              on_damage: {type: string, enum: [repair, report]}
              versions: {type: integer}
              objects: *count
              copies: {type: integer}
              copies_wanted: {type: integer}
              daily_bytes: {type: integer}
        problems:
          type: array
          items:
            type: object
            required: [site, state, repaired, uses]
            properties:
              site: {type: string}
              file: {type: string}
              state: {type: string, enum: [corrupt, missing, unreachable, cold]}
              detail: {type: string}
              repaired: {type: boolean}
              from: {type: string}
              uses: {type: array, items: {type: object, required: [package], properties: {package: *name, path: {type: string}}}}
              more_uses: {type: integer}
              no_copy: {type: boolean, description: "Every site was asked, and none has a good copy."}
              next: {type: string}
        unlisted:
          type: object
          description: The problems past the first 10,000.
          properties: {problems: {type: integer}, damaged: {type: integer}, repaired: {type: integer}}
        damaged:
          type: array
          description: The versions that the listed problems hit.
          items:
            type: object
            required: [name, sites, no_copy]
            properties: {name: *name, sites: *texts, no_copy: {type: boolean}}
        counted: *time
        advice: *texts
        rechecks:
          type: object
          required: [reproduced, failing]
          properties:
            reproduced: {type: integer}
            last: {$ref: "#/components/schemas/Verdict"}
            failing: *verdicts
        space:
          type: object
          required: [files, unique, stored]
          properties:
            files: {type: integer, description: If each version were extracted.}
            unique: {type: integer, description: With each chunk counted once.}
            stored: {type: integer, description: Compressed.}
        as_of: *time
