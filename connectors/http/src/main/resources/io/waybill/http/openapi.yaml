# OpenApi adds the routes of commands, the records that "avro:" names, and the id and refusals of every operation.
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
      summary: 200 while the node serves, reaches Kafka, has room on its disk and no partition is stalled; else 503 with the reason
      responses:
        "200":
          description: Ready
          content:
            application/json:
              schema:
                type: object
                properties:
                  status: { type: string }
                  warnings: { type: array, items: { type: string }, description: The names of those in /v1/warnings }
  /v1/warnings:
    get:
      summary: What needs a person, now or before long
      responses:
        "200":
          description: The warnings of this node
          content:
            application/json:
              schema:
                type: object
                properties:
                  time: { $ref: "#/components/schemas/Time" }
                  warnings:
                    type: array
                    items:
                      type: object
                      properties:
                        check: { type: string, description: "What it is about, such as disk or clock" }
                        name: { type: string }
                        cause: { type: string }
                        remedy: { type: string }
  /v1/findings:
    get:
      summary: What needs a person anywhere in the site, as doctor, the console and the alerts show it
      parameters:
        - { name: after, in: query, schema: { type: integer }, description: The next of the page before }
        - { name: limit, in: query, schema: { type: integer, minimum: 1, maximum: 1000 } }
        - { name: fresh, in: query, schema: { type: boolean }, description: "Look again, and give nothing that was found earlier" }
      responses:
        "200":
          description: The findings that the caller may read, with the urgent ones first
          content:
            application/json:
              schema:
                type: object
                properties:
                  time: { $ref: "#/components/schemas/Time" }
                  total: { type: integer }
                  next: { type: [integer, "null"] }
                  unseen: { type: array, items: { type: string }, description: The services that the caller may not wholly read }
                  findings:
                    type: array
                    items:
                      type: object
                      properties:
                        check: { type: string, description: "What it is about, such as disk or links" }
                        name: { type: string }
                        urgent: { type: boolean, description: Whether work is refused or lost meanwhile }
                        subject: { type: string }
                        page: { type: string, description: "The console's page for the subject, or empty" }
                        cause: { type: string }
                        remedy: { type: string }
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
                  format: { type: integer, description: Rises once all of the site's nodes know a newer one }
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
          content: { application/json: { schema: { $ref: "avro:spool.SpoolList" } } }
  /v1/spools/{name}:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    get:
      summary: Show a spool
      responses:
        "200":
          description: Its counts, pointers and limits
          content: { application/json: { schema: { $ref: "avro:spool.SpoolInfo" } } }
  /v1/spools/{name}/messages:
    parameters: [{ $ref: "#/components/parameters/Name" }, { $ref: "#/components/parameters/RequestId" }]
    post:
      summary: Spool a message
      description: With `application/octet-stream` the body is the payload, and the query parameters describe it.
      parameters:
        - { name: network, in: query, schema: { type: string }, description: Spool it at this site; for JSON bodies too }
        - { name: priority, in: query, schema: { enum: [urgent, normal, bulk], default: normal }, description: On the link; for JSON bodies too }
        - { name: entry, in: query, schema: { type: integer } }
        - { name: key, in: query, schema: { type: array, items: { type: string, examples: ["1=55"] } } }
        - { name: keyword, in: query, schema: { type: array, items: { type: string } } }
        - { name: expires, in: query, schema: { $ref: "#/components/schemas/Time" } }
        - { name: sender, in: query, schema: { type: string } }
        - { name: spooler, in: query, schema: { type: string } }
        - { name: subject, in: query, schema: { type: string } }
        - { name: header, in: query, schema: { type: array, items: { type: string, examples: ["unit=celsius"] } } }
        - { name: orderKey, in: query, schema: { type: string } }
        - { name: delayMillis, in: query, schema: { $ref: "#/components/schemas/Long" } }
      requestBody:
        content:
          application/json: { schema: { $ref: "avro:spool.Message" } }
          application/octet-stream: {}
      responses:
        "200": { $ref: "#/components/responses/Spooled" }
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
          content: { application/json: { schema: { $ref: "avro:spool.MessageStatus" } } }
    delete:
      summary: Cancel a message that is not done
      parameters: [{ $ref: "#/components/parameters/RequestId" }]
      responses: { "200": { $ref: "#/components/responses/Done" } }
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
                pattern: { $ref: "avro:spool.Pattern" }
                playThrough: { type: boolean, default: true, description: False stops after the replayed part }
                follow: { type: boolean, default: false }
                resume: { type: string, description: The last cursor received }
                packed: { type: boolean, default: false, description: Allows lines of type Run. The response is then application/octet-stream. }
      responses:
        "200":
          description: One object a line, and at least one line every ten seconds
          content: { application/x-ndjson: { schema: { $ref: "#/components/schemas/ReplayLine" } } }
  /v1/spools/{name}/search:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    post:
      summary: Look through all that a spool holds, consumed or not
      requestBody: { content: { application/json: { schema: { $ref: "avro:spool.SearchSpool" } } } }
      responses:
        "200":
          description: The matches in a stretch. It may be empty and still have a next one.
          content: { application/json: { schema: { $ref: "avro:spool.SearchPage" } } }
  /v1/spools/{name}/take:
    parameters: [{ $ref: "#/components/parameters/Name" }, { $ref: "#/components/parameters/RequestId" }]
    post:
      summary: Lease messages for a group, or wait for some
      parameters:
        - { name: waitMillis, in: query, schema: { type: integer, minimum: 0, maximum: 60000, default: 0 } }
        - { name: requestId, in: query, schema: { type: string }, description: In place of the Idempotency-Key header }
      requestBody: { content: { application/json: { schema: { $ref: "avro:spool.Take" } } } }
      responses:
        "200":
          description: The messages, or none if the wait is over
          content: { application/json: { schema: { $ref: "avro:spool.Jobs" } } }
  /v1/spools/{name}/groups:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    get:
      summary: List a spool's groups
      parameters: [{ name: after, in: query, schema: { type: string }, description: The `next` of the previous page }]
      responses:
        "200":
          description: One page
          content: { application/json: { schema: { $ref: "avro:spool.GroupList" } } }
  /v1/spools/{name}/sessions:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    get:
      summary: List a spool's MQTT sessions
      parameters: [{ name: after, in: query, schema: { type: string }, description: The `next` of the previous page }]
      responses:
        "200":
          description: One page
          content: { application/json: { schema: { $ref: "avro:spool.SessionList" } } }
  /v1/spools/{name}/groups/{group}:
    parameters: [{ $ref: "#/components/parameters/Name" }, { $ref: "#/components/parameters/Group" }]
    get:
      summary: Show a group
      responses:
        "200":
          description: Its counts and settings
          content: { application/json: { schema: { $ref: "avro:spool.GroupInfo" } } }
  /v1/spools/{name}/groups/{group}/dead:
    parameters: [{ $ref: "#/components/parameters/Name" }, { $ref: "#/components/parameters/Group" }]
    get:
      summary: List a group's dead letters
      parameters: [{ name: after, in: query, schema: { $ref: "#/components/schemas/Long" }, description: The `next` of the previous page }]
      responses:
        "200":
          description: One page
          content: { application/json: { schema: { $ref: "avro:spool.DeadPage" } } }
  /v1/spools/{name}/groups/{group}/bodies/{seq}:
    parameters:
      - { $ref: "#/components/parameters/Name" }
      - { $ref: "#/components/parameters/Group" }
      - { name: seq, in: path, required: true, schema: { $ref: "#/components/schemas/Long" } }
    get:
      summary: The body of a message that the group has leased, or holds dead
      parameters: [{ name: part, in: query, schema: { type: integer, minimum: 1 }, description: Only this part of a large one }]
      responses:
        "200": { description: The bytes, content: { application/octet-stream: {} } }
  /v1/spools/{name}/routes:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    get:
      summary: List a spool's routes
      responses:
        "200":
          description: All of them
          content: { application/json: { schema: { $ref: "avro:spool.GroupList" } } }
  /v1/links:
    get:
      summary: The other sites, and what waits for them
      responses:
        "200":
          description: By name
          content: { application/json: { schema: { $ref: "avro:link.LinkList" } } }
  /v1/links/{name}/limits:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    post:
      summary: Set a link's rate, daily budget or pause
      requestBody: { content: { application/json: { schema: { $ref: "avro:spool.SetLink" } } } }
      responses:
        "200":
          description: The link, once the limits are in force
          content: { application/json: { schema: { $ref: "avro:link.LinkInfo" } } }
  /v1/links/{name}/export:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    post:
      summary: What that site has not acknowledged, and this site's acknowledgements
      responses:
        "200": { description: "An export file. A failure midway cuts the response short.", content: { application/octet-stream: {} } }
  /v1/links/import:
    post:
      summary: Take in another site's export file
      requestBody: { content: { application/octet-stream: {} } }
      responses:
        "200":
          description: Lines of type Heartbeat while it works, and then one of type Imported or Error
          content: { application/x-ndjson: { schema: { $ref: "avro:link.Imported" } } }
  /v1/sites:
    get:
      summary: The other sites and the tags, with their rights and the state of their links
      parameters:
        - { name: tag, in: query, schema: { type: string }, description: Only this tag and its sites }
      responses:
        "200":
          description: By name
          content: { application/json: { schema: { $ref: "avro:site.SiteList" } } }
  /v1/sites/{name}:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    get:
      summary: A site with its tags and rights, or the rights of tag:NAME
      responses:
        "200":
          description: What it may do here
          content: { application/json: { schema: { $ref: "avro:site.SiteInfo" } } }
  /v1/parent:
    post:
      summary: Join the site that has made an invitation, and wait for its answer
      requestBody:
        content: { application/json: { schema: { $ref: "avro:site.JoinParent" } } }
      responses:
        "200":
          description: The parent has accepted this site
          content: { application/json: { schema: { $ref: "avro:site.SiteInfo" } } }
  /v1/uploads/{name}:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    get:
      summary: What has arrived of the caller's request bodies with that Waybill-Upload header
      responses:
        "200":
          description: Each is a value for the header Waybill-Left-Out
          content: { application/json: { schema: { type: object, properties: { kept: { type: array, items: { type: string } } } } } }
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
          content: { application/json: { schema: { $ref: "avro:pkg.EntryList" } } }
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
          content: { application/json: { schema: { $ref: "avro:pkg.EntryInfo" } } }
  /v1/packages/history:
    get:
      summary: The versions that this site has had, oldest first
      parameters:
        - { $ref: "#/components/parameters/Package" }
        - { name: after, in: query, schema: { type: integer, default: 0 }, description: A version number }
      responses:
        "200":
          description: One page
          content: { application/json: { schema: { $ref: "avro:pkg.History" } } }
  /v1/packages/dirs:
    get:
      summary: List the directories
      parameters:
        - { $ref: "#/components/parameters/Site" }
        - { $ref: "#/components/parameters/After" }
      responses:
        "200":
          description: One page
          content: { application/json: { schema: { $ref: "avro:pkg.DirList" } } }
  /v1/packages/check-dir:
    get:
      summary: Refused unless the directory exists
      parameters: [{ $ref: "#/components/parameters/Package" }]
      responses: { "200": { $ref: "#/components/responses/Done" } }
  /v1/packages/create-check:
    get:
      summary: Refused if this site has the name, or is creating it
      parameters: [{ $ref: "#/components/parameters/Package" }]
      responses: { "200": { $ref: "#/components/responses/Done" } }
  /v1/packages/prepare:
    parameters: [{ $ref: "#/components/parameters/Package" }]
    post:
      summary: Have the replicas build a tree aside, once its chunks are written
      requestBody: { content: { application/json: { schema: { $ref: "avro:pkg.PrepareReplicas" } } } }
      responses:
        "200":
          description: How each replica fared
          content: { application/json: { schema: { $ref: "avro:pkg.Committed" } } }
  /v1/packages/siphon:
    get:
      summary: What waits for other sites
      responses:
        "200":
          description: The head of the queue
          content: { application/json: { schema: { $ref: "avro:pkg.SiphonQueue" } } }
  /v1/packages/reconcile:
    post:
      summary: Run the repair pass now
      responses:
        "200":
          description: The first thousand findings
          content: { application/json: { schema: { $ref: "avro:pkg.Findings" } } }
  /v1/replicas:
    get:
      summary: The replicas that take their orders from this node
      responses:
        "200":
          description: All of them
          content: { application/json: { schema: { $ref: "avro:pkg.ReplicaList" } } }
  /v1/replicas/poll:
    post:
      summary: A replica's call for orders, which also shows that it is alive
      requestBody: { content: { application/json: { schema: { $ref: "avro:pkg.Poll" } } } }
      responses:
        "200":
          description: The orders after those taken. A new epoch means that some may have been missed.
          content: { application/json: { schema: { $ref: "avro:pkg.Orders" } } }
  /v1/replicas/report:
    post:
      summary: A replica's answer to an order
      requestBody: { content: { application/json: { schema: { $ref: "avro:pkg.OrderDone" } } } }
      responses: { "200": { $ref: "#/components/responses/Done" } }
  /v1/chunks/missing:
    post:
      summary: Which of these chunks the site lacks
      requestBody:
        description: A ChunkList of common.avdl, in binary Avro without framing
        content: { application/octet-stream: {} }
      responses:
        "200": { description: "A ChunkList", content: { application/octet-stream: {} } }
  /v1/chunks/read:
    post:
      summary: Read up to 1,024 chunks and 4 MiB
      requestBody:
        description: A ChunkList of common.avdl, in binary Avro without framing
        content: { application/octet-stream: {} }
      responses:
        "200": { description: "A ChunkBatch, in the same order", content: { application/octet-stream: {} } }
  /v1/chunks/write:
    post:
      summary: Store up to 1,024 chunks and 4 MiB
      requestBody:
        description: A ChunkBatch of common.avdl, in binary Avro without framing
        content: { application/octet-stream: {} }
      responses:
        "200": { description: "They are durable. The body is empty." }
  /v1/imip/routes:
    get:
      summary: The servers that this node's hub can reach
      responses:
        "200":
          description: All of them
          content: { application/json: { schema: { $ref: "avro:imip.RouteList" } } }
  /v1/imip/stats:
    get:
      summary: The hub's counts
      responses:
        "200":
          description: Since it started
          content: { application/json: { schema: { $ref: "avro:imip.HubStats" } } }
  /v1/imip/clean:
    post:
      summary: Drop the matching objects from every cache, and wait until all have
      parameters: [{ $ref: "#/components/parameters/RequestId" }]
      requestBody: { content: { application/json: { schema: { $ref: "avro:imip.CleanCaches" } } } }
      responses: { "200": { $ref: "#/components/responses/Done" } }
  /v1/imip/drain:
    post:
      summary: Start or stop sending this hub's muxes to other hubs
      requestBody: { content: { application/json: { schema: { $ref: "avro:imip.Drain" } } } }
      responses: { "200": { $ref: "#/components/responses/Done" } }
  /v1/clusters:
    get:
      summary: List clusters
      parameters: [{ $ref: "#/components/parameters/After" }]
      responses:
        "200":
          description: One page
          content: { application/json: { schema: { $ref: "avro:cluster.ClusterList" } } }
  /v1/clusters/{name}:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    get:
      summary: Show a cluster
      responses:
        "200":
          description: Its present view and its settings
          content: { application/json: { schema: { $ref: "avro:cluster.ClusterInfo" } } }
  /v1/clusters/{name}/views:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    get:
      summary: The last hundred views
      responses:
        "200":
          description: Oldest first
          content: { application/json: { schema: { $ref: "avro:cluster.ViewList" } } }
  /v1/filesets:
    get:
      summary: List filesets
      parameters: [{ $ref: "#/components/parameters/After" }]
      responses:
        "200":
          description: One page
          content: { application/json: { schema: { $ref: "avro:fs.FilesetList" } } }
  /v1/filesets/{name}:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    get:
      summary: Show a fileset
      responses:
        "200":
          description: Its counts, and its replicas' progress
          content: { application/json: { schema: { $ref: "avro:fs.FilesetInfo" } } }
  /v1/filesets/{name}/log:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    get:
      summary: The modification log, oldest first
      parameters: [{ name: path, in: query, schema: { type: string } }, { $ref: "#/components/parameters/After" }]
      responses:
        "200":
          description: One page. It may be empty and still have a next one.
          content: { application/json: { schema: { $ref: "avro:fs.History" } } }
  /v1/filesets/{name}/conflicts:
    parameters: [{ $ref: "#/components/parameters/Name" }]
    get:
      summary: The open conflicts
      parameters: [{ $ref: "#/components/parameters/After" }]
      responses:
        "200":
          description: One page
          content: { application/json: { schema: { $ref: "avro:fs.ConflictList" } } }
  /v1/tokens:
    get:
      summary: List the tokens
      responses:
        "200":
          description: All of them, by name
          content: { application/json: { schema: { $ref: "avro:token.TokenList" } } }
    post:
      summary: Let in the holder of a token, which the caller has made from at least 128 random bits
      parameters: [{ $ref: "#/components/parameters/RequestId" }]
      requestBody: { content: { application/json: { schema: { $ref: "avro:token.CreateToken" } } } }
      responses: { "200": { $ref: "#/components/responses/Done" } }
  /v1/tokens/{name}:
    parameters: [{ $ref: "#/components/parameters/Name" }, { $ref: "#/components/parameters/RequestId" }]
    delete:
      summary: Revoke a token, and end its streams and connections
      responses: { "200": { $ref: "#/components/responses/Done" } }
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
  /v1/audit/{service}/state:
    parameters: [{ $ref: "#/components/parameters/Service" }]
    get:
      summary: A key's state at a past time, rebuilt from its events
      parameters:
        - { name: key, in: query, required: true, schema: { type: string } }
        - { name: at, in: query, required: true, schema: { $ref: "#/components/schemas/Time" } }
      responses:
        "200":
          description: What showing the key would have given then
          content: { application/json: { schema: { type: object } } }
  /v1/audit/{service}/verify:
    parameters: [{ $ref: "#/components/parameters/Service" }]
    post:
      summary: Rebuild a service's state from events alone, and compare
      responses:
        "200":
          description: The outcome, also when there are differences
          content: { application/json: { schema: { $ref: "avro:engine.Verification" } } }
components:
  securitySchemes:
    token: { type: http, scheme: bearer, description: Needed on a node with access control }
  parameters:
    Group: { name: group, in: path, required: true, schema: { type: string } }
    Name: { name: name, in: path, required: true, schema: { type: string } }
    Service: { name: service, in: path, required: true, schema: { type: string, examples: [spool, pkg, imip, cluster, fs, site] } }
    Package: { name: name, in: query, required: true, schema: { type: string }, description: The package or directory }
    Site: { name: site, in: query, schema: { type: string, default: local }, description: The site to ask }
    After: { name: after, in: query, schema: { type: string }, description: The `next` of the previous page }
    RequestId:
      name: Idempotency-Key
      in: header
      description: The request id. Without it the node makes one, and returns it in this header.
      schema: { type: string }
  responses:
    Done:
      description: It is done
      content: { application/json: { schema: { $ref: "avro:Done" } } }
    Spooled:
      description: The message is durable under this number
      content: { application/json: { schema: { $ref: "avro:spool.Spooled" } } }
    Refused:
      description: 400, 401, 403, 404, 409, 413, 500 or 503, by kind. After 503, repeat the call under the same request id.
      content: { application/json: { schema: { $ref: "avro:Refusal" } } }
  schemas:
    Long: { type: integer, format: int64 }
    Time: { type: string, format: date-time }
    Call:
      type: object
      description: A key, an optional request id, and one command under its name. The key of ForwardMessage is the site.
      required: [key]
      properties:
        key: { type: string }
        id: { type: string }
    ReplayLine:
      oneOf:
        - description: The first line, with the node's clock
          required: [type]
          properties: { type: { const: Start }, now: { $ref: "#/components/schemas/Time" } }
        - description: A message. A payload over 64 KiB is always in bodyBase64.
          allOf: [{ $ref: "avro:spool.Message" }]
          required: [type]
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
            With the header `Waybill-Wants: varied`, a run may be varied. Its line then describes its first message, and
            each message has 2 more bytes before its body. Their bits, from the lowest, say which of entry, keys, keywords,
            expires, sender, spooler, subject, headers, orderKey and due differ from the message before, and those values
            follow. The entry, a count of items and a text's length take 4 bytes, a key 1 and its value 8, and a time 8.
            An absent text has the length -1, and an absent time is the lowest number.
            Runs have no origin and originTime, unless the header is `Waybill-Wants: origins`. They are then varied, and the
            next two bits stand for those.
          allOf: [{ $ref: "avro:spool.Message" }]
          required: [type]
          properties:
            type: { const: Run }
            cursor: { type: string }
            cursorSuffix: { type: string }
            replay: { type: boolean }
            varied: { type: boolean }
            attached: { type: integer }
        - description: Numbers that a discard took before this reader reached them
          required: [type]
          properties:
            type: { const: Missed }
            cursor: { type: string }
            from: { $ref: "#/components/schemas/Long" }
            to: { $ref: "#/components/schemas/Long" }
        - description: Nothing more is there now
          required: [type]
          properties: { type: { const: CaughtUp }, cursor: { type: string } }
        - required: [type]
          properties: { type: { const: Heartbeat } }
        - description: Ends a stream that failed. The line before it may be cut short.
          allOf: [{ $ref: "avro:Refusal" }]
          required: [type]
          properties: { type: { const: Error } }
