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
paths:
  /healthz:
    get:
      summary: 200 while the node serves, 503 while it starts or stops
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
                  partitions: { type: integer }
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
  parameters:
    Name: { name: name, in: path, required: true, schema: { type: string } }
    Service: { name: service, in: path, required: true, schema: { type: string, examples: [spool] } }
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
      description: 400, 403, 404, 409, 413, 500 or 503, by kind. After 503, repeat the call under the same request id.
      content: { application/json: { schema: { $ref: "#/components/schemas/Refusal" } } }
  schemas:
    Long: { type: integer, format: int64 }
    Time: { type: string, format: date-time }
    Seq: { type: object, required: [seq], properties: { seq: { $ref: "#/components/schemas/Long" } } }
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
        lastSeq: { $ref: "#/components/schemas/Long" }
        replayPointer: { $ref: "#/components/schemas/Long" }
        checkpointPointer: { $ref: "#/components/schemas/Long" }
        playThrough: { type: boolean }
        maxMessages: { $ref: "#/components/schemas/Long" }
        maxBytes: { $ref: "#/components/schemas/Long" }
        sweeping: { type: boolean, description: While true the counts include discarded messages }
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
