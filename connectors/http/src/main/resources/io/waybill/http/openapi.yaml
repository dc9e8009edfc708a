openapi: 3.1.0
info:
  title: Waybill
  version: "1"
  description: |
    Request bodies are JSON whatever their Content-Type, except where a route says otherwise, and an empty body is `{}`.
    Unknown fields and query parameters are refused. Responses may gain fields, and streams may gain line types.
    Names in paths are percent-encoded UTF-8.
  license: { name: Apache-2.0, identifier: Apache-2.0 }
servers:
  - url: http://127.0.0.1:7420
security: [{}, { token: [] }]
paths:
  /livez:
    get:
      security: []
      summary: 200 as long as the process responds, also while it starts or stops
      responses:
        "200": { description: Alive }
  /healthz:
    get:
      security: []
      summary: 200 while the node serves, reaches Kafka and has room on its disk; else 503 with the reason
      responses:
        "200": { description: Ready }
        default: { $ref: "#/components/responses/Refused" }
  /metrics:
    get:
      summary: Metrics in Prometheus's text format
      responses:
        "200": { description: The metrics }
  /v1/openapi.yaml:
    get:
      summary: This document
      responses:
        "200": { description: The document }
  /v1/status:
    get:
      summary: What this node is
      responses:
        "200":
          description: The status
          content:
            application/json:
              schema:
                type: object
                properties:
                  version: { type: string }
                  site: { type: string }
                  started: { $ref: "#/components/schemas/Time" }
                  kafka: { type: string, description: Bootstrap servers }
                  schemaRegistry: { type: string }
                  builtInRegistry: { type: boolean }
                  siteId: { type: string, description: New after a restore }
                  partitions: { type: integer }
                  ports:
                    type: object
                    description: The port of each listener with a protocol of its own, such as imip and ece
                    additionalProperties: { type: integer }
                  tls: { type: array, items: { type: string }, description: Those of the ports that speak TLS }
                  services: { type: array, items: { type: string } }
  /v1/spools:
    get:
      summary: List spools, in the byte order of their names
      parameters:
        - { name: after, in: query, schema: { type: string }, description: The `next` of the previous page }
        - { name: limit, in: query, schema: { type: integer, minimum: 1, maximum: 1000, default: 1000 } }
      responses:
        "200":
          description: One page
          content:
            application/json:
              schema:
                type: object
                properties:
                  spools: { type: array, items: { $ref: "#/components/schemas/SpoolInfo" } }
                  next: { type: [string, "null"] }
        default: { $ref: "#/components/responses/Refused" }
  /v1/spools/{name}:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    get:
      summary: Show a spool
      responses:
        "200":
          description: Its counts, pointers and limits
          content: { application/json: { schema: { $ref: "#/components/schemas/SpoolInfo" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/spools/{name}/messages:
    parameters: [{ $ref: "#/components/parameters/Name" }, { $ref: "#/components/parameters/RequestId" }]
    post:
      summary: Spool a message
      description: With `application/octet-stream` the body is the payload, and the query parameters describe it.
      parameters:
        - { name: network, in: query, schema: { type: string }, description: Spool it at this site; for JSON bodies too }
        - { name: entry, in: query, schema: { type: integer } }
        - { name: key, in: query, schema: { type: array, items: { type: string, examples: ["1=55"] } } }
        - { name: keyword, in: query, schema: { type: array, items: { type: string } } }
        - { name: expires, in: query, schema: { $ref: "#/components/schemas/Time" } }
        - { name: sender, in: query, schema: { type: string } }
        - { name: spooler, in: query, schema: { type: string } }
      requestBody:
        content:
          application/json: { schema: { $ref: "#/components/schemas/Message" } }
          application/octet-stream: {}
      responses:
        "200": { $ref: "#/components/responses/Spooled" }
        default: { $ref: "#/components/responses/Refused" }
  /v1/spools/{name}/messages/{seq}:
    parameters:
      - { $ref: "#/components/parameters/Name" }
      - { name: seq, in: path, required: true, schema: { $ref: "#/components/schemas/Long" } }
    get:
      summary: Inquire about a message, or wait for it
      parameters:
        - name: waitMillis
          in: query
          description: How long to wait while the status is SPOOLED
          schema: { type: integer, minimum: 0, maximum: 60000, default: 0 }
      responses:
        "200":
          description: Its status
          content:
            application/json:
              schema:
                type: object
                properties:
                  seq: { $ref: "#/components/schemas/Long" }
                  status: { enum: [SPOOLED, DONE, CANCELLED, EXPIRED] }
        default: { $ref: "#/components/responses/Refused" }
    delete:
      summary: Cancel a message that is not done
      parameters: [{ $ref: "#/components/parameters/RequestId" }]
      responses: &done
        "200": { description: "Done, with the body `{}`" }
        default: { $ref: "#/components/responses/Refused" }
  /v1/spools/{name}/replay:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    post:
      summary: Replay a spool, and optionally follow it
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                pattern: { $ref: "#/components/schemas/Pattern" }
                playThrough: { type: boolean, default: true, description: False stops after the replayed part }
                follow: { type: boolean, default: false }
                resume: { type: string, description: The last cursor received }
                packed: { type: boolean, default: false, description: Allows lines of type Run. The response is then application/octet-stream. }
      responses:
        "200":
          description: One object a line, and at least one line every ten seconds
          content: { application/x-ndjson: { schema: { $ref: "#/components/schemas/ReplayLine" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/spools/{name}/checkpoint:
    parameters: &command [{ $ref: "#/components/parameters/Name" }, { $ref: "#/components/parameters/RequestId" }]
    post:
      summary: Write a checkpoint and discard, as one step
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/WriteCheckpoint" } } } }
      responses:
        "200": { $ref: "#/components/responses/Spooled" }
        default: { $ref: "#/components/responses/Refused" }
  /v1/spools/{name}/discard:
    parameters: *command
    post:
      summary: Discard consumed messages that match, and all expired ones
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/Discard" } } } }
      responses: *done
  /v1/spools/{name}/search:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    post:
      summary: Look through all that a spool holds, consumed or not
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/SearchSpool" } } } }
      responses:
        "200":
          description: The matches in a stretch. It may be empty and still have a next one.
          content: { application/json: { schema: { $ref: "#/components/schemas/SearchPage" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/spools/{name}/replay-pointer:
    parameters: *command
    post:
      summary: Advance the replay pointer
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/Seq" } } } }
      responses: *done
  /v1/spools/{name}/checkpoint-pointer:
    parameters: *command
    post:
      summary: Move the checkpoint pointer
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/Seq" } } } }
      responses: *done
  /v1/spools/{name}/play-through:
    parameters: *command
    post:
      summary: Switch play-through for all subscribers
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/SetPlayThrough" } } } }
      responses: *done
  /v1/spools/{name}/advise:
    parameters: *command
    post:
      summary: Set size limits
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/Advise" } } } }
      responses: *done
  /v1/links:
    get:
      summary: The other sites, and what waits for them
      responses:
        "200":
          description: By name
          content:
            application/json:
              schema: { type: object, properties: { links: { type: array, items: { $ref: "#/components/schemas/Link" } } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/packages:
    get:
      summary: List packages, by directory and then name
      parameters:
        - { $ref: "#/components/parameters/Site" }
        - { name: dir, in: query, schema: { type: string } }
        - { name: locked, in: query, schema: { type: boolean, default: false } }
        - { name: local, in: query, schema: { type: boolean, default: false }, description: Only those that the site manages }
        - { name: pending, in: query, schema: { type: boolean, default: false } }
        - { name: deleted, in: query, schema: { type: boolean, default: false }, description: Deleted ones too }
        - { $ref: "#/components/parameters/After" }
      responses:
        "200":
          description: One page, which may be empty and still have a next
          content: { application/json: { schema: { $ref: "#/components/schemas/EntryList" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/packages/entry:
    get:
      summary: Show a package
      parameters:
        - { $ref: "#/components/parameters/Package" }
        - { name: remote, in: query, schema: { type: boolean, default: false }, description: Ask the managing site }
        - { name: deleted, in: query, schema: { type: boolean, default: false }, description: Also if it is deleted }
      responses:
        "200":
          description: Its lock and versions
          content: { application/json: { schema: { $ref: "#/components/schemas/EntryInfo" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/packages/history:
    get:
      summary: The versions that this site has had, oldest first
      parameters:
        - { $ref: "#/components/parameters/Package" }
        - { name: after, in: query, schema: { type: integer, default: 0 }, description: A version number }
      responses:
        "200":
          description: One page
          content: { application/json: { schema: { $ref: "#/components/schemas/History" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/packages/dirs:
    get:
      summary: List the directories
      parameters:
        - { $ref: "#/components/parameters/Site" }
        - { $ref: "#/components/parameters/After" }
      responses:
        "200":
          description: One page
          content: { application/json: { schema: { $ref: "#/components/schemas/DirList" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/packages/check-dir:
    get:
      summary: Refused unless the directory exists
      parameters: [{ $ref: "#/components/parameters/Package" }]
      responses: *done
  /v1/packages/create-check:
    get:
      summary: Refused if this site has the name, or is creating it
      parameters: [{ $ref: "#/components/parameters/Package" }]
      responses: *done
  /v1/packages/create-dir:
    parameters: &package [{ $ref: "#/components/parameters/Package" }, { $ref: "#/components/parameters/RequestId" }]
    post:
      summary: Create a directory
      responses: *done
  /v1/packages/remove-dir:
    parameters: *package
    post:
      summary: Remove a directory without packages
      responses: *done
  /v1/packages/create:
    parameters: *package
    post:
      summary: Create a package, locked under the key
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/CreatePackage" } } } }
      responses: &version
        "200":
          description: The version
          content: { application/json: { schema: { $ref: "#/components/schemas/Version" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/packages/remove:
    parameters: *package
    post:
      summary: Delete a locked package everywhere
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/RemovePackage" } } } }
      responses: &committed
        "200":
          description: How each replica fared
          content: { application/json: { schema: { $ref: "#/components/schemas/Committed" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/packages/lock:
    parameters: *package
    post:
      summary: Take or renew the lock
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/LockPackage" } } } }
      responses: *version
  /v1/packages/unlock:
    parameters: *package
    post:
      summary: Release or break the lock
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/UnlockPackage" } } } }
      responses: *done
  /v1/packages/check-lock:
    parameters: *package
    post:
      summary: Refused unless the key holds the lock
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/LockKey" } } } }
      responses: *done
  /v1/packages/prepare:
    parameters: [{ $ref: "#/components/parameters/Package" }]
    post:
      summary: Have the replicas build a tree aside, once its chunks are written
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/PrepareReplicas" } } } }
      responses: *committed
  /v1/packages/assign-version:
    parameters: *package
    post:
      summary: Issue the number for one ship
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/LockKey" } } } }
      responses: *version
  /v1/packages/commit:
    parameters: *package
    post:
      summary: Switch the replicas to a tree, under an assigned number
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/CommitVersion" } } } }
      responses: *committed
  /v1/packages/set-entry:
    parameters: *package
    post:
      summary: Override this site's entry
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/SetEntry" } } } }
      responses: *done
  /v1/packages/set-fingerprint:
    parameters: *package
    post:
      summary: Set the fingerprint, if that version is the current one
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/SetFingerprint" } } } }
      responses: *done
  /v1/packages/create-foreign:
    parameters: *package
    post:
      summary: Enter a package that another site manages
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/CreateForeign" } } } }
      responses: *done
  /v1/packages/remove-foreign:
    parameters: *package
    post:
      summary: Delete such a package at this site only
      responses: *committed
  /v1/packages/siphon:
    get:
      summary: What waits for other sites
      responses:
        "200":
          description: The head of the queue
          content: { application/json: { schema: { $ref: "#/components/schemas/SiphonQueue" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/packages/reconcile:
    post:
      summary: Run the repair pass now
      responses:
        "200":
          description: The first thousand findings
          content: { application/json: { schema: { $ref: "#/components/schemas/Findings" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/replicas:
    get:
      summary: The replicas that take their orders from this node
      responses:
        "200":
          description: All of them
          content: { application/json: { schema: { $ref: "#/components/schemas/ReplicaList" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/replicas/poll:
    post:
      summary: A replica's call for orders, which also shows that it is alive
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/Poll" } } } }
      responses:
        "200":
          description: The orders after those taken. A new epoch means that some may have been missed.
          content: { application/json: { schema: { $ref: "#/components/schemas/Orders" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/replicas/report:
    post:
      summary: A replica's answer to an order
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/OrderDone" } } } }
      responses: *done
  /v1/chunks/missing:
    post:
      summary: Which of these chunks the site lacks
      requestBody:
        description: A ChunkList of common.avdl, in binary Avro without framing
        content: { application/octet-stream: {} }
      responses:
        "200": { description: "A ChunkList", content: { application/octet-stream: {} } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/chunks/read:
    post:
      summary: Read up to 1,024 chunks and 4 MiB
      requestBody:
        description: A ChunkList of common.avdl, in binary Avro without framing
        content: { application/octet-stream: {} }
      responses:
        "200": { description: "A ChunkBatch, in the same order", content: { application/octet-stream: {} } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/chunks/write:
    post:
      summary: Store up to 1,024 chunks and 4 MiB
      requestBody:
        description: A ChunkBatch of common.avdl, in binary Avro without framing
        content: { application/octet-stream: {} }
      responses:
        "200": { description: "They are durable. The body is empty." }
        default: { $ref: "#/components/responses/Refused" }
  /v1/imip/routes:
    get:
      summary: The servers that this node's hub can reach
      responses:
        "200":
          description: All of them
          content: { application/json: { schema: { $ref: "#/components/schemas/RouteList" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/imip/stats:
    get:
      summary: The hub's counts
      responses:
        "200":
          description: Since it started
          content: { application/json: { schema: { $ref: "#/components/schemas/HubStats" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/imip/clean:
    post:
      summary: Drop the matching objects from every cache, and wait until all have
      parameters: [{ $ref: "#/components/parameters/RequestId" }]
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/CleanCaches" } } } }
      responses: *done
  /v1/imip/drain:
    post:
      summary: Start or stop sending this hub's muxes to other hubs
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/Drain" } } } }
      responses: *done
  /v1/clusters:
    get:
      summary: List clusters
      parameters: [{ $ref: "#/components/parameters/After" }]
      responses:
        "200":
          description: One page
          content: { application/json: { schema: { $ref: "#/components/schemas/ClusterList" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/clusters/{name}:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    get:
      summary: Show a cluster
      responses:
        "200":
          description: Its present view and its settings
          content: { application/json: { schema: { $ref: "#/components/schemas/ClusterInfo" } } }
        default: { $ref: "#/components/responses/Refused" }
    post:
      summary: Create a cluster
      parameters: [{ $ref: "#/components/parameters/RequestId" }]
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/CreateCluster" } } } }
      responses: *done
  /v1/clusters/{name}/views:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    get:
      summary: The last hundred views
      responses:
        "200":
          description: Oldest first
          content: { application/json: { schema: { $ref: "#/components/schemas/ViewList" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/clusters/{name}/add:
    parameters: *command
    post:
      summary: Add a configured node
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/ClusterNode" } } } }
      responses: *done
  /v1/clusters/{name}/remove:
    parameters: *command
    post:
      summary: Remove a configured node, and evict it
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/ClusterNode" } } } }
      responses: *done
  /v1/filesets:
    get:
      summary: List filesets
      parameters: [{ $ref: "#/components/parameters/After" }]
      responses:
        "200":
          description: One page
          content: { application/json: { schema: { $ref: "#/components/schemas/FilesetList" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/filesets/{name}:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    get:
      summary: Show a fileset
      responses:
        "200":
          description: Its counts, and its replicas' progress
          content: { application/json: { schema: { $ref: "#/components/schemas/FilesetInfo" } } }
        default: { $ref: "#/components/responses/Refused" }
    post:
      summary: Create a fileset
      parameters: [{ $ref: "#/components/parameters/RequestId" }]
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/FilesetSettings" } } } }
      responses: *done
  /v1/filesets/{name}/log:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    get:
      summary: The modification log, oldest first
      parameters: [{ name: path, in: query, schema: { type: string } }, { $ref: "#/components/parameters/After" }]
      responses:
        "200":
          description: One page. It may be empty and still have a next one.
          content: { application/json: { schema: { $ref: "#/components/schemas/ModificationLog" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/filesets/{name}/conflicts:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    get:
      summary: The open conflicts
      parameters: [{ $ref: "#/components/parameters/After" }]
      responses:
        "200":
          description: One page
          content: { application/json: { schema: { $ref: "#/components/schemas/ConflictList" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/filesets/{name}/resolve:
    parameters: *command
    post:
      summary: Close a conflict
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/ResolveConflict" } } } }
      responses: *done
  /v1/filesets/{name}/configure:
    parameters: *command
    post:
      summary: Change a fileset's setting
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/FilesetSettings" } } } }
      responses: *done
  /v1/filesets/{name}/forget:
    parameters: *command
    post:
      summary: Give up the log before a time
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/ForgetHistory" } } } }
      responses: *done
  /v1/tokens:
    get:
      summary: List the tokens
      responses:
        "200":
          description: All of them, by name
          content:
            application/json:
              schema: { type: object, properties: { tokens: { type: array, items: { $ref: "#/components/schemas/Token" } } } }
        default: { $ref: "#/components/responses/Refused" }
    post:
      summary: Let in the holder of a token, which the caller has made from at least 128 random bits
      parameters: [{ $ref: "#/components/parameters/RequestId" }]
      requestBody: { content: { application/json: { schema: { $ref: "#/components/schemas/Token" } } } }
      responses: *done
  /v1/tokens/{name}:
    parameters: *command
    delete:
      summary: Revoke a token, and end its streams and connections
      responses: *done
  /v1/batch/{service}:
    parameters: [{ $ref: "#/components/parameters/Service" }]
    post:
      summary: Many commands in one request
      description: Calls on one key are decided in order. Each is accepted or refused by itself.
      requestBody:
        content:
          application/json:
            schema:
              type: object
              required: [calls]
              properties:
                calls: { type: array, maxItems: 10000, items: { $ref: "#/components/schemas/Call" } }
      responses:
        "200":
          description: An answer or a refusal for each call, in order
          content:
            application/json:
              schema: { type: object, properties: { answers: { type: array, items: { type: object } } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/audit/{service}/events:
    parameters: [{ $ref: "#/components/parameters/Service" }]
    get:
      summary: A service's events, in order of time
      parameters:
        - { name: key, in: query, schema: { type: string } }
        - { name: since, in: query, schema: { $ref: "#/components/schemas/Time" } }
        - { name: until, in: query, schema: { $ref: "#/components/schemas/Time" } }
        - { name: principal, in: query, schema: { type: string } }
        - { name: follow, in: query, schema: { type: boolean, default: false } }
      responses:
        "200":
          description: One event a line. Lines of type Heartbeat and Error are as in a replay.
          content:
            application/x-ndjson:
              schema:
                type: object
                properties:
                  time: { $ref: "#/components/schemas/Time" }
                  key: { type: string }
                  type: { type: string }
                  principal: { type: string }
                  requestId: { type: string }
                  partition: { type: integer }
                  number: { type: integer, description: Counts the partition's events from 1 }
                  event: { type: object, description: The fields of the Avro record that `type` names }
        default: { $ref: "#/components/responses/Refused" }
  /v1/audit/{service}/state:
    parameters: [{ $ref: "#/components/parameters/Service" }]
    get:
      summary: A key's state at a past time, rebuilt from its events
      parameters:
        - { name: key, in: query, required: true, schema: { type: string } }
        - { name: at, in: query, required: true, schema: { $ref: "#/components/schemas/Time" } }
      responses:
        "200": { description: What showing the key would have given then }
        default: { $ref: "#/components/responses/Refused" }
  /v1/audit/{service}/verify:
    parameters: [{ $ref: "#/components/parameters/Service" }]
    post:
      summary: Rebuild a service's state from events alone, and compare
      responses:
        "200":
          description: The outcome, also when there are differences
          content:
            application/json:
              schema:
                type: object
                properties:
                  events: { $ref: "#/components/schemas/Long" }
                  rows: { $ref: "#/components/schemas/Long" }
                  differences: { $ref: "#/components/schemas/Long" }
                  examples: { type: array, items: { type: string } }
        default: { $ref: "#/components/responses/Refused" }
components:
  securitySchemes:
    token: { type: http, scheme: bearer, description: Needed on a node with access control }
  parameters:
    Name: { name: name, in: path, required: true, schema: { type: string } }
    Service: { name: service, in: path, required: true, schema: { type: string, examples: [spool, pkg, imip, cluster, fs] } }
    Package: { name: name, in: query, required: true, schema: { type: string }, description: The package or directory }
    Site: { name: site, in: query, schema: { type: string, default: local }, description: The site to ask }
    After: { name: after, in: query, schema: { type: string }, description: The `next` of the previous page }
    RequestId:
      name: Idempotency-Key
      in: header
      description: The request id. Without it the node makes one, and returns it in this header.
      schema: { type: string }
  responses:
    Spooled:
      description: The message is durable under this number
      content: { application/json: { schema: { $ref: "#/components/schemas/Seq" } } }
    Refused:
      description: 400, 401, 403, 404, 409, 413, 500 or 503, by kind. After 503, repeat the call under the same request id.
      content: { application/json: { schema: { $ref: "#/components/schemas/Refusal" } } }
  schemas:
    Long: { type: integer, format: int64 }
    Time: { type: string, format: date-time }
    Seq: { type: object, required: [seq], properties: { seq: { $ref: "#/components/schemas/Long" } } }
    Token:
      type: object
      required: [name, digest, privileges]
      properties:
        name: { type: string }
        principal: { type: string, description: Defaults to the name }
        digest: { $ref: "#/components/schemas/Sha256" }
        created: { type: string, format: date-time, readOnly: true }
        privileges:
          type: array
          minItems: 1
          maxItems: 32
          items:
            type: object
            required: [right, service]
            properties:
              right: { enum: [READ, WRITE, ADMIN] }
              service: { enum: ["*", spool, pkg, imip, cluster, fs, registry, node, token] }
              prefix: { type: string, default: "" }
    Refusal:
      type: object
      properties:
        error: { type: string, examples: [SpoolFull] }
        kind: { enum: [INVALID, FORBIDDEN, NOT_FOUND, CONFLICT, TOO_LARGE, FAULT, UNAVAILABLE] }
        message: { type: string }
    Message:
      type: object
      properties:
        body: { type: string, description: The payload as UTF-8 text }
        bodyBase64: { type: string, contentEncoding: base64, description: In place of body }
        entry: { type: integer, default: 0 }
        keys: { type: object, description: 'Keys "1" to "9"', additionalProperties: { $ref: "#/components/schemas/Long" } }
        keywords: { type: array, maxItems: 32, items: { type: string } }
        expires: { type: [string, "null"], format: date-time }
        sender: { type: string, description: Defaults to the spooler }
        spooler: { type: string, description: Defaults to the caller's principal }
    Range:
      type: object
      description: Inclusive. A missing bound is infinite.
      properties:
        low: { $ref: "#/components/schemas/Long" }
        high: { $ref: "#/components/schemas/Long" }
    Pattern:
      type: object
      properties:
        keys: { type: object, additionalProperties: { $ref: "#/components/schemas/Range" } }
        seq: { $ref: "#/components/schemas/Range" }
        since: { $ref: "#/components/schemas/Time" }
        until: { $ref: "#/components/schemas/Time" }
        sender: { type: string }
        spooler: { type: string }
        keywords: { type: array, items: { type: string }, description: Must be equal in number and order }
    WriteCheckpoint:
      type: object
      required: [message]
      properties:
        message: { $ref: "#/components/schemas/Message" }
        prepend: { type: boolean, default: false }
        discard: { $ref: "#/components/schemas/Pattern" }
    Discard: { type: object, properties: { pattern: { $ref: "#/components/schemas/Pattern" } } }
    SetPlayThrough: { type: object, required: ["on"], properties: { "on": { type: boolean } } }
    Advise:
      type: object
      description: A missing limit stays as it is, and 0 lifts it.
      properties:
        maxMessages: { $ref: "#/components/schemas/Long" }
        maxBytes: { $ref: "#/components/schemas/Long" }
    Call:
      type: object
      description: A key, an optional request id, and one command under its name.
      required: [key]
      properties:
        key: { type: string }
        id: { type: string }
        SpoolMessage: { type: object, required: [message], properties: { message: { $ref: "#/components/schemas/Message" } } }
        ForwardMessage:
          type: object
          description: Its key is the site.
          required: [spool, message]
          properties: { spool: { type: string }, message: { $ref: "#/components/schemas/Message" } }
        WriteCheckpoint: { $ref: "#/components/schemas/WriteCheckpoint" }
        Discard: { $ref: "#/components/schemas/Discard" }
        SetReplayPointer: { $ref: "#/components/schemas/Seq" }
        SetCheckpointPointer: { $ref: "#/components/schemas/Seq" }
        SetPlayThrough: { $ref: "#/components/schemas/SetPlayThrough" }
        Cancel: { $ref: "#/components/schemas/Seq" }
        Advise: { $ref: "#/components/schemas/Advise" }
        CreatePackage: { $ref: "#/components/schemas/CreatePackage" }
        RemovePackage: { $ref: "#/components/schemas/RemovePackage" }
        LockPackage: { $ref: "#/components/schemas/LockPackage" }
        UnlockPackage: { $ref: "#/components/schemas/UnlockPackage" }
        CheckLock: { $ref: "#/components/schemas/LockKey" }
        AssignVersion: { $ref: "#/components/schemas/LockKey" }
        CommitVersion: { $ref: "#/components/schemas/CommitVersion" }
        SetEntry: { $ref: "#/components/schemas/SetEntry" }
        SetFingerprint: { $ref: "#/components/schemas/SetFingerprint" }
        CreateForeign: { $ref: "#/components/schemas/CreateForeign" }
        RemoveForeign: { type: object }
        CreateDir: { type: object }
        RemoveDir: { type: object }
        CleanCaches: { $ref: "#/components/schemas/CleanCaches" }
        CreateCluster: { $ref: "#/components/schemas/CreateCluster" }
        AddNode: { $ref: "#/components/schemas/ClusterNode" }
        RemoveNode: { $ref: "#/components/schemas/ClusterNode" }
    Link:
      type: object
      properties:
        site: { type: string }
        up: { type: boolean }
        peer: { type: [string, "null"] }
        backlog: { $ref: "#/components/schemas/Long" }
        backlogBytes: { $ref: "#/components/schemas/Long" }
        oldest: { type: [string, "null"], format: date-time }
        lastError: { type: [string, "null"] }
        held:
          type: array
          description: The first hundred spools whose messages the site refuses
          items: { type: object, properties: { spool: { type: string }, error: { type: string }, message: { type: string } } }
    SpoolInfo:
      type: object
      properties:
        name: { type: string }
        messages: { $ref: "#/components/schemas/Long" }
        bytes: { $ref: "#/components/schemas/Long" }
        firstSeq: { $ref: "#/components/schemas/Long" }
        coveredThrough: { $ref: "#/components/schemas/Long", description: A replay leaves out the ordinary messages up to this number }
        lastSeq: { $ref: "#/components/schemas/Long" }
        replayPointer: { $ref: "#/components/schemas/Long" }
        checkpointPointer: { $ref: "#/components/schemas/Long" }
        playThrough: { type: boolean }
        maxMessages: { $ref: "#/components/schemas/Long" }
        maxBytes: { $ref: "#/components/schemas/Long" }
        sweeping: { type: boolean, description: While true the counts include discarded messages }
    Sha256: { type: string, pattern: "^[0-9a-f]{64}$" }
    ChunkRef:
      type: object
      required: [hash, size]
      properties:
        hash: { $ref: "#/components/schemas/Sha256" }
        size: { type: integer }
    Blob:
      type: object
      required: [size, depth, chunks]
      properties:
        size: { $ref: "#/components/schemas/Long" }
        depth: { type: integer, description: Above 0 each chunk holds a ChunkList of the next lower depth }
        chunks: { type: array, items: { $ref: "#/components/schemas/ChunkRef" } }
    Tree:
      type: object
      required: [fingerprint, manifest, files, bytes]
      properties:
        fingerprint: { $ref: "#/components/schemas/Sha256" }
        manifest: { $ref: "#/components/schemas/Blob" }
        files: { $ref: "#/components/schemas/Long" }
        bytes: { $ref: "#/components/schemas/Long" }
    Version:
      type: object
      required: [instance, number]
      properties:
        instance: { $ref: "#/components/schemas/Long" }
        number: { type: integer, description: 1 is empty and 2147483647 is deleted }
    Owner: { type: object, required: [key], properties: { key: { type: string }, site: { type: [string, "null"] } } }
    LockKey: { type: object, required: [key], properties: { key: { type: string } } }
    CreatePackage:
      type: object
      required: [key]
      properties:
        key: { type: string }
        remoteCheck: { type: boolean, default: true }
    RemovePackage:
      type: object
      required: [key]
      properties:
        key: { type: string }
        reship: { type: boolean, default: true }
    LockPackage:
      type: object
      required: [key]
      properties:
        key: { type: string }
        ttlMillis: { type: integer, default: 0, description: Zero never expires }
        waitMillis: { type: integer, default: 0, description: Above zero a refused caller keeps its turn by calling again at once }
    UnlockPackage:
      type: object
      required: [key]
      properties:
        key: { type: string }
        breakRights: { enum: [OWNER_ONLY, SITE_ONLY, ANY_SITE], default: OWNER_ONLY }
        forceVersion: { type: boolean, default: false }
    PrepareReplicas:
      type: object
      required: [key, content]
      properties:
        key: { type: string }
        content: { $ref: "#/components/schemas/Tree" }
    CommitVersion:
      type: object
      required: [version, content]
      properties:
        version: { $ref: "#/components/schemas/Version" }
        content: { $ref: "#/components/schemas/Tree" }
        reship: { type: boolean, default: true }
    SetEntry:
      type: object
      required: [instance, curVN, lastVN]
      properties:
        instance: { $ref: "#/components/schemas/Long" }
        managedBy: { type: [string, "null"], description: Null is this site }
        owner: { oneOf: [{ $ref: "#/components/schemas/Owner" }, { type: "null" }] }
        curVN: { type: integer }
        lastVN: { type: integer }
    SetFingerprint:
      type: object
      required: [version, fingerprint]
      properties:
        version: { $ref: "#/components/schemas/Version" }
        fingerprint: { $ref: "#/components/schemas/Sha256" }
    CreateForeign:
      type: object
      required: [managedBy, instance]
      properties:
        managedBy: { type: string }
        instance: { $ref: "#/components/schemas/Long" }
    ReplicaOutcome:
      type: object
      required: [replica]
      properties:
        replica: { type: string }
        error: { type: [string, "null"], description: Null if it succeeded }
        message: { type: [string, "null"] }
    Committed:
      type: object
      properties:
        replicas: { type: array, items: { $ref: "#/components/schemas/ReplicaOutcome" } }
    EntryInfo:
      type: object
      properties:
        name: { type: string }
        owner: { oneOf: [{ $ref: "#/components/schemas/Owner" }, { type: "null" }] }
        expires: { oneOf: [{ $ref: "#/components/schemas/Time" }, { type: "null" }] }
        waiting: { type: integer }
        managedBy: { type: string }
        instance: { $ref: "#/components/schemas/Long" }
        curVN: { type: integer }
        lastVN: { type: integer }
        pendVN: { type: integer }
        fingerprint: { oneOf: [{ $ref: "#/components/schemas/Sha256" }, { type: "null" }] }
        lastModified: { $ref: "#/components/schemas/Time" }
        content: { oneOf: [{ $ref: "#/components/schemas/Tree" }, { type: "null" }] }
    EntryList:
      type: object
      properties:
        packages: { type: array, items: { $ref: "#/components/schemas/EntryInfo" } }
        next: { type: [string, "null"] }
    DirList:
      type: object
      properties:
        dirs: { type: array, items: { type: object, properties: { name: { type: string } } } }
        next: { type: [string, "null"] }
    Shipped:
      type: object
      properties:
        version: { $ref: "#/components/schemas/Version" }
        time: { $ref: "#/components/schemas/Time" }
        principal: { type: string }
        content: { oneOf: [{ $ref: "#/components/schemas/Tree" }, { type: "null" }] }
    History:
      type: object
      properties:
        versions: { type: array, items: { $ref: "#/components/schemas/Shipped" } }
        next: { type: [integer, "null"] }
    Waiting:
      type: object
      properties:
        version: { $ref: "#/components/schemas/Version" }
        managedBy: { type: [string, "null"] }
        content: { oneOf: [{ $ref: "#/components/schemas/Tree" }, { type: "null" }] }
    QueueRow:
      type: object
      properties:
        site: { type: string }
        name: { type: string }
        since: { $ref: "#/components/schemas/Time" }
        versions: { type: array, items: { $ref: "#/components/schemas/Waiting" } }
    SiphonQueue: { type: object, properties: { queue: { type: array, items: { $ref: "#/components/schemas/QueueRow" } } } }
    Finding:
      type: object
      properties:
        site: { type: string }
        name: { type: [string, "null"] }
        outcome: { type: string, description: Repaired or the name of an error }
        message: { type: string }
    Findings: { type: object, properties: { findings: { type: array, items: { $ref: "#/components/schemas/Finding" } } } }
    Poll:
      type: object
      required: [replica]
      properties:
        replica: { type: string }
        epoch: { type: string, description: From the last answer }
        after: { type: integer, description: The last order taken in that epoch }
        troubles: { type: array, items: { $ref: "#/components/schemas/Trouble" } }
    Order:
      type: object
      properties:
        id: { $ref: "#/components/schemas/Long" }
        step: { enum: [PREPARE, COMMIT, CHECK] }
        name: { type: string }
        content: { oneOf: [{ $ref: "#/components/schemas/Tree" }, { type: "null" }] }
    Orders:
      type: object
      properties:
        epoch: { type: string }
        orders: { type: array, items: { $ref: "#/components/schemas/Order" } }
    OrderDone:
      type: object
      required: [epoch, id, outcome]
      properties:
        epoch: { type: string }
        id: { $ref: "#/components/schemas/Long" }
        outcome: { $ref: "#/components/schemas/ReplicaOutcome" }
    Route:
      type: object
      properties:
        deployment: { type: string }
        server: { type: string }
        customers: { type: string }
        via: { type: [string, "null"], description: Null if the server is on this hub }
        free: { type: [integer, "null"] }
        total: { type: [integer, "null"] }
        outstanding: { type: integer }
        draining: { type: boolean }
    RouteList: { type: object, properties: { routes: { type: array, items: { $ref: "#/components/schemas/Route" } } } }
    HubStats:
      type: object
      properties:
        hub: { type: string }
        hubs: { type: array, items: { type: string } }
        muxes: { type: integer }
        draining: { type: boolean }
        caching: { type: boolean, description: False while another hub is cut off }
        requests: { $ref: "#/components/schemas/Long" }
        hits: { $ref: "#/components/schemas/Long" }
        joined: { $ref: "#/components/schemas/Long" }
        outstanding: { $ref: "#/components/schemas/Long" }
        entries: { $ref: "#/components/schemas/Long" }
        bytes: { $ref: "#/components/schemas/Long" }
    CleanCaches:
      type: object
      required: [key]
      properties:
        key: { type: string, examples: ["MiniForum 1004 * * * *"] }
        type: { type: string }
        identifier: { type: string }
    Drain: { type: object, properties: { "on": { type: boolean, default: true } } }
    CreateCluster:
      type: object
      required: [nodes]
      properties:
        nodes: { type: array, items: { type: string }, minItems: 1, maxItems: 1024 }
        timeoutMillis: { type: integer, minimum: 500, maximum: 3600000, default: 5000 }
        tieBreaker: { type: [string, "null"] }
    ClusterNode: { type: object, required: [node], properties: { node: { type: string } } }
    ClusterInfo:
      type: object
      properties:
        name: { type: string }
        transid: { $ref: "#/components/schemas/Long" }
        quorum: { type: boolean }
        nodes: { type: array, items: { type: string }, description: The members from the oldest }
        configured: { type: array, items: { type: string } }
        timeoutMillis: { $ref: "#/components/schemas/Long" }
        tieBreaker: { type: [string, "null"] }
    ClusterList:
      type: object
      properties:
        clusters: { type: array, items: { $ref: "#/components/schemas/ClusterInfo" } }
        next: { type: [string, "null"] }
    SearchSpool:
      type: object
      properties:
        pattern: { $ref: "#/components/schemas/Pattern" }
        after: { $ref: "#/components/schemas/Long" }
    Excerpt:
      type: object
      properties:
        seq: { $ref: "#/components/schemas/Long" }
        time: { $ref: "#/components/schemas/Time" }
        checkpoint: { type: boolean }
        entry: { type: integer }
        keys: { type: object, additionalProperties: { $ref: "#/components/schemas/Long" } }
        keywords: { type: array, items: { type: string } }
        sender: { type: [string, "null"] }
        size: { $ref: "#/components/schemas/Long" }
        start: { type: [string, "null"], description: "Up to 1,024 bytes of a body that is text" }
    SearchPage:
      type: object
      properties:
        messages: { type: array, items: { $ref: "#/components/schemas/Excerpt" } }
        next: { type: [integer, "null"] }
    Trouble:
      type: object
      properties:
        about: { type: string }
        message: { type: string }
    ReplicaInfo:
      type: object
      properties:
        name: { type: string }
        connected: { type: boolean }
        working: { type: array, items: { type: string } }
        troubles: { type: array, items: { $ref: "#/components/schemas/Trouble" } }
    ReplicaList:
      type: object
      properties:
        replicas: { type: array, items: { $ref: "#/components/schemas/ReplicaInfo" } }
    PastView:
      type: object
      properties:
        transid: { $ref: "#/components/schemas/Long" }
        time: { $ref: "#/components/schemas/Time" }
        quorum: { type: boolean }
        members: { type: integer }
        configured: { type: integer }
        node: { type: string }
        change: { enum: [joined, left, closed, silent, added, removed] }
    ViewList:
      type: object
      properties:
        views: { type: array, items: { $ref: "#/components/schemas/PastView" } }
    FilesetSettings:
      type: object
      properties:
        strict: { type: boolean, description: Whether a mount is read-only while it cannot get the permit }
    FolderReplica:
      type: object
      properties:
        name: { type: string }
        sent: { $ref: "#/components/schemas/Long" }
        received: { $ref: "#/components/schemas/Long" }
        behind: { $ref: "#/components/schemas/Long" }
        heard: { $ref: "#/components/schemas/Time" }
    FilesetInfo:
      type: object
      properties:
        name: { type: string }
        strict: { type: boolean }
        files: { $ref: "#/components/schemas/Long" }
        bytes: { $ref: "#/components/schemas/Long" }
        conflicts: { $ref: "#/components/schemas/Long" }
        records: { $ref: "#/components/schemas/Long" }
        permit: { type: [string, "null"] }
        replicas: { type: array, items: { $ref: "#/components/schemas/FolderReplica" } }
    FilesetList:
      type: object
      properties:
        filesets: { type: array, items: { $ref: "#/components/schemas/FilesetInfo" } }
        next: { type: [string, "null"] }
    Modification:
      type: object
      properties:
        record: { $ref: "#/components/schemas/Long" }
        time: { $ref: "#/components/schemas/Time" }
        replica: { type: string }
        operation: { enum: [create, mkdir, symlink, link, close, setattr, rename, unlink, rmdir] }
        path: { type: string }
        from: { type: [string, "null"] }
        size: { type: [integer, "null"] }
    ModificationLog:
      type: object
      properties:
        records: { type: array, items: { $ref: "#/components/schemas/Modification" } }
        next: { type: [string, "null"] }
    Conflict:
      type: object
      properties:
        path: { type: string }
        kind: { enum: [name/name, update/update, update/delete, rename/rename] }
        other: { type: [string, "null"] }
        replica: { type: string }
        time: { $ref: "#/components/schemas/Time" }
    ConflictList:
      type: object
      properties:
        conflicts: { type: array, items: { $ref: "#/components/schemas/Conflict" } }
        next: { type: [string, "null"] }
    ResolveConflict:
      type: object
      required: [path, keep]
      properties:
        path: { type: string }
        keep: { enum: [CURRENT, OTHER, BOTH] }
    ForgetHistory:
      type: object
      required: [before]
      properties:
        before: { $ref: "#/components/schemas/Time" }
    ReplayLine:
      oneOf:
        - description: The first line, with the node's clock
          properties: { type: { const: Start }, now: { $ref: "#/components/schemas/Time" } }
        - description: A message. A payload over 64 KiB is always in bodyBase64.
          allOf: [{ $ref: "#/components/schemas/Message" }]
          properties:
            type: { const: Delivery }
            cursor: { type: string }
            seq: { $ref: "#/components/schemas/Long" }
            replay: { type: boolean }
            checkpoint: { type: boolean }
            time: { $ref: "#/components/schemas/Time" }
        - description: >-
            Messages that differ only in number, time and body. The line is followed by `attached` bytes and a newline.
            For each message those hold, big-endian, its number in 8 bytes, its time as milliseconds since 1970 in 8, its
            body's length in 4, and its body. A message's cursor is its number followed by cursorSuffix.
          allOf: [{ $ref: "#/components/schemas/Message" }]
          properties:
            type: { const: Run }
            cursor: { type: string }
            cursorSuffix: { type: string }
            replay: { type: boolean }
            attached: { type: integer }
        - description: Numbers that a discard took before this reader reached them
          properties:
            type: { const: Missed }
            cursor: { type: string }
            from: { $ref: "#/components/schemas/Long" }
            to: { $ref: "#/components/schemas/Long" }
        - description: Nothing more is there now
          properties: { type: { const: CaughtUp }, cursor: { type: string } }
        - properties: { type: { const: Heartbeat } }
        - description: Ends a stream that failed. The line before it may be cut short.
          allOf: [{ $ref: "#/components/schemas/Refusal" }]
          properties: { type: { const: Error } }
