openapi: 3.0.3
info:
  title: Rootward admin API
  version: "1"
  description: A change takes effect at once, and is on disk before it is acknowledged. Bodies may have 8 MiB, and no unknown fields.
servers: [{url: "http://127.0.0.1:8053"}, {url: "https://127.0.0.1:8053", description: with admin.tls}]
security: [{token: []}]

paths:
  /health:
    get:
      summary: Whether the daemon is alive and ready
      security: []
      parameters: [{name: ready, in: query, allowEmptyValue: true, description: Answer 503 unless ready, schema: {type: string}}]
      responses:
        "200": {description: Alive, content: {application/json: {schema: {$ref: "#/components/schemas/Health"}}}}
        "503": {description: Not ready, content: {application/json: {schema: {$ref: "#/components/schemas/Health"}}}}
  /metrics:
    get: {summary: Prometheus metrics, security: [], responses: {"200": {description: The text format}}}
  /api/v1/openapi.yaml:
    get: {summary: This file, responses: {"200": {description: YAML}}}
  /api/v1/status:
    get:
      summary: State and counters
      responses: {"200": {description: The status, content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}}}
  /api/v1/queries:
    get:
      summary: The latest 200 queries, the newest first
      responses: {"200": {description: Queries, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Query"}}}}}}
  /api/v1/failures:
    get:
      summary: The latest 50 questions that failed, with their causes
      responses: {"200": {description: Failures, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Failure"}}}}}}
  /api/v1/history:
    get:
      summary: Search the queries, the newest first; those on disk, or with history off the last 10,000
      description: Every parameter given must match, and an empty one counts as absent. With both blocked and failed, either matches.
      parameters:
        - {name: text, in: query, description: "A part of the name or of the device's name; or a client's address, or a URL", schema: {type: string}}
        - {name: client, in: query, description: "An address, a prefix, or a part of a device's name", schema: {type: string}}
        - {name: blocked, in: query, schema: {type: boolean}}
        - {name: failed, in: query, description: "Not blocked, and neither NOERROR nor NXDOMAIN", schema: {type: boolean}}
        - {name: since, in: query, description: "A duration such as 10m or 2d, or a time as in RFC 3339", schema: {type: string}}
        - {name: before, in: query, description: The previous page's next, schema: {type: integer}}
        - {name: limit, in: query, schema: {type: integer, default: 100, minimum: 1, maximum: 1000}}
      responses:
        "200": {description: One page, content: {application/json: {schema: {$ref: "#/components/schemas/HistoryPage"}}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: Erase every query, from memory and from the disk
      responses: {"200": {$ref: "#/components/responses/Success"}, default: {$ref: "#/components/responses/Error"}}
  /api/v1/history/summary:
    get:
      summary: Counts over time, and the 20 most frequent names, blocked names and clients
      parameters: [{name: range, in: query, description: "In steps of 1, 15 or 60 minutes", schema: {type: string, enum: [hour, day, week], default: day}}]
      responses:
        "200": {description: The summary, content: {application/json: {schema: {$ref: "#/components/schemas/HistorySummary"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/servers:
    get:
      summary: Each address and transport that has been asked
      responses: {"200": {description: Servers, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Server"}}}}}}
  /api/v1/trace:
    get:
      summary: Resolve a name from a cold cache, and tell every step
      parameters: [{$ref: "#/components/parameters/Name"}, {$ref: "#/components/parameters/Type"}, {$ref: "#/components/parameters/Asker"}, {$ref: "#/components/parameters/AskersView"}]
      responses:
        "200": {description: The trace, content: {application/json: {schema: {$ref: "#/components/schemas/Trace"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/reload:
    post:
      summary: Read the configuration again
      responses:
        "200":
          description: Reloaded, but for the keys listed
          content: {application/json: {schema: {type: object, properties: {need_restart: {$ref: "#/components/schemas/Strings"}}}}}
        "422": {$ref: "#/components/responses/Error"}
  /api/v1/portal:
    post:
      summary: Pass names to the network's resolver for a time, to reach a sign-in page
      requestBody:
        description: Without one, for five minutes. An hour at most
        content: {application/json: {schema: {type: object, properties: {duration: {type: string}}}}}
      responses:
        "400": {$ref: "#/components/responses/Error"}
        "200": {description: Opened, content: {application/json: {schema: {$ref: "#/components/schemas/Network"}}}}
        "409": {$ref: "#/components/responses/Error"}
  /api/v1/cache:
    get:
      summary: What the cache holds for a name
      parameters: [{$ref: "#/components/parameters/Name"}, {$ref: "#/components/parameters/Type"}]
      responses:
        "200": {description: Entries, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/CacheEntry"}}}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: Flush a name or a subtree, or with no name everything but the root
      description: A body, or a parameter that is unknown, repeated or malformed, gets 400 and flushes nothing.
      parameters:
        - {name: name, in: query, schema: {type: string}}
        - {$ref: "#/components/parameters/Type"}
        - {name: subtree, in: query, schema: {type: boolean}}
        - {name: keep_infrastructure, in: query, description: "Keep NS, DS and DNSKEY", schema: {type: boolean}}
      responses:
        "200": {description: Flushed, content: {application/json: {schema: {type: object, properties: {removed: {type: integer}}}}}}
        default: {$ref: "#/components/responses/Error"}

  /api/v1/records:
    get:
      summary: List the local records made through the API, or find them by name or address
      parameters: [{name: name, in: query, schema: {type: string}}, {name: address, in: query, schema: {type: string}}]
      responses: {"200": {description: Records, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Record"}}}}}}
    post:
      summary: Add a record; an address also gets its PTR record
      requestBody: {$ref: "#/components/requestBodies/Record"}
      responses: {"201": {$ref: "#/components/responses/Record"}, default: {$ref: "#/components/responses/Error"}}
    delete:
      summary: Delete the records of a name
      parameters:
        - {$ref: "#/components/parameters/Name"}
        - {$ref: "#/components/parameters/Type"}
        - {name: data, in: query, description: Needs type, schema: {type: string}}
      responses:
        "200": {description: Those deleted, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Record"}}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/records/{id}:
    parameters: [{name: id, in: path, required: true, schema: {type: integer}}]
    get: {summary: One record, responses: &record {"200": {$ref: "#/components/responses/Record"}, default: {$ref: "#/components/responses/Error"}}}
    put: {summary: Replace a record, requestBody: {$ref: "#/components/requestBodies/Record"}, responses: *record}
    delete: {summary: Delete a record, responses: *record}

  /api/v1/blocks:
    get:
      summary: The names blocked and allowed by hand
      responses:
        "200":
          description: Keys
          content:
            application/json:
              schema:
                type: object
                properties:
                  blocked: {$ref: "#/components/schemas/Strings"}
                  allowed: {$ref: "#/components/schemas/Strings"}
                  limited: {type: array, description: Those for one view or for a time, items: {$ref: "#/components/schemas/Rule"}}
  /api/v1/blocks/{key}:
    parameters: [{$ref: "#/components/parameters/Key"}]
    get:
      summary: What a client that asks for a name gets, and why
      description: The name is resolved, for up to 5 s, unless it is local or blocked by itself.
      parameters: [{$ref: "#/components/parameters/Type"}, {$ref: "#/components/parameters/Asker"}, {$ref: "#/components/parameters/AskersView"}]
      responses: &standing {"200": {$ref: "#/components/responses/Standing"}, default: {$ref: "#/components/responses/Error"}}
    put: {summary: Block by hand, responses: *standing}
    delete: {summary: Forget a block or an exception made by hand, responses: *standing}
  /api/v1/allowed/{key}:
    parameters: [{$ref: "#/components/parameters/Key"}]
    put: {summary: Allow whatever the lists say, responses: *standing}
  /api/v1/rules:
    get:
      summary: The blocks and exceptions made by hand, sorted by name
      responses: {"200": {description: Rules, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Rule"}}}}}}
    post:
      summary: Add a block or an exception
      description: To undo it, delete `rule`, and then post each of `removed` as it is, in order.
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Rule"}}}}
      responses: &ruleChange
        "200": {description: What changed, content: {application/json: {schema: {$ref: "#/components/schemas/RuleChange"}}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: Remove the rules for a name in one view, or those for all views
      description: To undo it, post each of `removed` as it is.
      parameters:
        - {$ref: "#/components/parameters/Name"}
        - {name: subdomains, in: query, description: Those for *.name too, schema: {type: boolean}}
        - {name: view, in: query, schema: {type: string}}
        - {name: action, in: query, description: Only blocks or only exceptions, schema: {type: string, enum: [block, allow]}}
      responses: *ruleChange
  /api/v1/suffix/{name}:
    parameters: [{name: name, in: path, required: true, description: A name or *.name, schema: {type: string}}]
    get:
      summary: Whether a name is a public suffix, such as com or co.uk, and which site it belongs to
      responses:
        "200": {description: The answer, content: {application/json: {schema: {$ref: "#/components/schemas/Suffix"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/views:
    get:
      summary: The names of the views; the last is "default"
      responses: {"200": {description: Names, content: {application/json: {schema: {$ref: "#/components/schemas/Strings"}}}}}
  /api/v1/lists:
    get:
      summary: The configured lists, and then those added through the API
      responses: {"200": {description: Lists, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/List"}}}}}}
    post:
      summary: Add a list, and wait up to 20 s for its first download
      description: A list that cannot be downloaded is still added, and has an `error`.
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/NewList"}}}}
      responses: {"201": {$ref: "#/components/responses/List"}, default: {$ref: "#/components/responses/Error"}}
  /api/v1/lists/{id}:
    parameters: [{$ref: "#/components/parameters/List"}]
    patch:
      summary: Switch a list off or on
      requestBody: {required: true, content: {application/json: {schema: {type: object, required: [enabled], properties: {enabled: {type: boolean}}}}}}
      responses: &list {"200": {$ref: "#/components/responses/List"}, default: {$ref: "#/components/responses/Error"}}
    delete:
      summary: Remove a list that was added through the API
      description: To undo it, post the reply as it is.
      responses:
        "200": {description: What was removed, content: {application/json: {schema: {$ref: "#/components/schemas/NewList"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/lists/{id}/refresh:
    parameters: [{$ref: "#/components/parameters/List"}]
    post: {summary: "Download a list now, and wait up to 20 s; a failure shows in `error`", responses: *list}
  /api/v1/devices:
    get:
      summary: The clients that have sent queries or have a typed name, sorted by address
      parameters: [{name: address, in: query, description: "Only these, seen or not; may be repeated", schema: {$ref: "#/components/schemas/Strings"}}]
      responses:
        "200": {description: Devices, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Device"}}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/devices/{address}:
    parameters: [{name: address, in: path, required: true, schema: {type: string}}]
    put:
      summary: Give a device a name
      requestBody: {required: true, content: {application/json: {schema: {type: object, required: [name], properties: {name: {type: string, maxLength: 64}}}}}}
      responses: &device
        "200": {description: The device, content: {application/json: {schema: {$ref: "#/components/schemas/Device"}}}}
        default: {$ref: "#/components/responses/Error"}
    delete: {summary: Forget the typed name, responses: *device}
  /api/v1/pause:
    put:
      summary: Pause blocking
      requestBody: {$ref: "#/components/requestBodies/Duration"}
      responses: &temporary {"200": {$ref: "#/components/responses/Temporary"}, default: {$ref: "#/components/responses/Error"}}
    delete: {summary: Resume blocking, responses: *temporary}
  /api/v1/insecure:
    get: {summary: The negative trust anchors made through the API, responses: *temporary}
  /api/v1/insecure/{zone}:
    parameters: [{name: zone, in: path, required: true, schema: {type: string}}]
    put: {summary: Stop validating a zone for a time, requestBody: {$ref: "#/components/requestBodies/Duration"}, responses: *temporary}
    delete: {summary: Validate it again, responses: *temporary}

  /api/v1/block/set/{key}:
    parameters: [{$ref: "#/components/parameters/Key"}]
    get:
      summary: Block, as in sdns; no success if the name is allowed
      responses: &success {"200": {$ref: "#/components/responses/Success"}, default: {$ref: "#/components/responses/Error"}}
  /api/v1/block/get/{key}:
    parameters: [{$ref: "#/components/parameters/Key"}]
    get: {summary: Success if the name is blocked and otherwise 404, responses: *success}
  /api/v1/block/exists/{key}:
    parameters: [{$ref: "#/components/parameters/Key"}]
    get:
      summary: Whether the name is blocked
      responses:
        "200":
          description: The answer, in both fields
          content: {application/json: {schema: {type: object, properties: {exists: {type: boolean}, success: {type: boolean}}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/block/remove/{key}:
    parameters: [{$ref: "#/components/parameters/Key"}]
    get: {summary: Remove a block made by hand; no success if there was none, responses: *success}
  /api/v1/block/set/batch:
    post:
      summary: Block many; allowed names are skipped
      requestBody: {$ref: "#/components/requestBodies/Keys"}
      responses:
        "200":
          description: Counts
          content: {application/json: {schema: {type: object, properties: {requested: {type: integer}, added: {type: integer}, skipped: {type: integer}}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/block/remove/batch:
    post:
      summary: Remove many
      requestBody: {$ref: "#/components/requestBodies/Keys"}
      responses:
        "200":
          description: Counts
          content: {application/json: {schema: {type: object, properties: {requested: {type: integer}, removed: {type: integer}, missing: {type: integer}}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/purge/{name}/{type}:
    parameters: [{name: name, in: path, required: true, schema: {type: string}}, {name: type, in: path, required: true, schema: {type: string}}]
    get: {summary: Flush one name and type, responses: *success}

components:
  securitySchemes:
    token: {type: http, scheme: bearer}
  parameters:
    Name: {name: name, in: query, required: true, schema: {type: string}}
    Type: {name: type, in: query, schema: {type: string, example: AAAA}}
    Asker: {name: client, in: query, description: The address of the client that the verdict is for, schema: {type: string}}
    AskersView: {name: view, in: query, description: The view that the verdict is for, schema: {type: string}}
    Key: {name: key, in: path, required: true, description: "A name, or *.name for those below it", schema: {type: string}}
    List: {name: id, in: path, required: true, description: "A list's id, name or URL", schema: {type: string}}
  requestBodies:
    Record: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Record"}}}}
    Keys: {required: true, content: {application/json: {schema: {type: object, required: [keys], properties: {keys: {$ref: "#/components/schemas/Strings"}}}}}}
    Duration:
      required: true
      content: {application/json: {schema: {type: object, required: [duration], properties: {duration: {type: string, description: Up to 7d, example: 5m}}}}}
  responses:
    Error: {description: Why not, content: {application/json: {schema: {type: object, properties: {error: {type: string}}}}}}
    Success: {description: The outcome, content: {application/json: {schema: {type: object, properties: {success: {type: boolean}}}}}}
    Record: {description: The record, content: {application/json: {schema: {$ref: "#/components/schemas/Record"}}}}
    List: {description: The list, content: {application/json: {schema: {$ref: "#/components/schemas/List"}}}}
    Standing:
      description: Where the name now stands, and why
      content:
        application/json:
          schema:
            allOf:
              - {$ref: "#/components/schemas/BlockVerdict"}
              - type: object
                properties:
                  name: {type: string}
                  blocked: {type: boolean}
                  other_views: {type: array, description: "The views that decide otherwise, unless a client or view was named", items: {$ref: "#/components/schemas/BlockVerdict"}}
    Temporary:
      description: The pause and the negative trust anchors
      content: {application/json: {schema: {type: object, properties: {paused_until: {$ref: "#/components/schemas/Time"}, insecure: {$ref: "#/components/schemas/Insecure"}}}}}
  schemas:
    Strings: {type: array, items: {type: string}}
    Time: {type: string, format: date-time}
    Transport: {type: string, enum: [udp, tcp, dot, doh, doq]}
    Verdict: {type: string, enum: [unchecked, insecure, secure, bogus, indeterminate]}
    State: {type: string, enum: [starting, online, fallback, vpn, captive, unreachable, wrong_clock, wrong_anchor, offline]}
    ExtendedError: {type: object, properties: {code: {type: integer}, text: {type: string}}}
    Insecure: {type: array, items: {type: object, properties: {zone: {type: string}, until: {$ref: "#/components/schemas/Time"}}}}
    Reason:
      type: object
      properties:
        list: {type: string}
        rule: {type: string, description: As a person would write it}
        alias: {type: string, description: Set if the rule matched this name and not the one asked}
        view: {type: string}
    BlockVerdict:
      allOf:
        - {$ref: "#/components/schemas/Reason"}
        - type: object
          properties:
            outcome: {type: string, enum: [resolved, local, blocked, allowed, paused], description: "`paused` is blocked once the pause ends"}
            unresolved: {type: string, description: "Why the name did not resolve, so that its aliases are unknown"}
    ListState:
      type: object
      properties:
        name: {type: string}
        entries: {type: integer}
        skipped: {type: integer}
        warning: {type: string, description: Why the list may not do what you expect}
        error: {type: string, description: "Why the last attempt to load it failed; the last good copy, if any, is in use"}
        failing_since: {$ref: "#/components/schemas/Time"}
        last_success: {$ref: "#/components/schemas/Time"}
    Health: {type: object, properties: {alive: {type: boolean}, ready: {type: boolean}, network: {$ref: "#/components/schemas/State"}}}
    Network:
      type: object
      properties:
        state: {$ref: "#/components/schemas/State"}
        detail: {type: string}
        via: {$ref: "#/components/schemas/Strings"}
        portal_until: {$ref: "#/components/schemas/Time"}
        vpn:
          type: object
          description: The VPN that has every name
          properties:
            link: {type: string}
            servers: {$ref: "#/components/schemas/Strings"}
            signatures: {type: string, enum: [not_known, passed, dropped]}
        dns64: {type: string, description: The prefix in which IPv4-only sites are given addresses on this network}
        notices:
          type: array
          description: Claims of the network's that are not followed
          items: {type: object, properties: {problem: {type: string}, advice: {type: string}}}
    Status:
      type: object
      properties:
        version: {type: string}
        started: {$ref: "#/components/schemas/Time"}
        listeners: {$ref: "#/components/schemas/Strings"}
        ready: {type: boolean}
        config_error: {type: string, description: Why the configuration file was not taken; the last good one is then in use}
        problems: {$ref: "#/components/schemas/Strings"}
        network: {$ref: "#/components/schemas/Network"}
        queries: {type: object, description: "total, secure, by_source, waits and waited_ms"}
        history: {$ref: "#/components/schemas/HistoryStatus"}
        resolver: {type: object, description: The resolver's and the cache's counters}
        lists: {type: array, items: {$ref: "#/components/schemas/ListState"}}
        paused_until: {$ref: "#/components/schemas/Time"}
        insecure: {$ref: "#/components/schemas/Insecure"}
    Query:
      type: object
      properties:
        time: {$ref: "#/components/schemas/Time"}
        name: {type: string}
        type: {type: string}
        client: {type: string}
        transport: {$ref: "#/components/schemas/Transport"}
        rcode: {type: string}
        source: {type: string, enum: [server, cache, upstream, local, blocked]}
        secure: {type: boolean}
        waited_ms: {type: number}
        reason: {$ref: "#/components/schemas/Reason"}
    Storage: {type: string, enum: [disk, memory, none], description: Where the queries were read from}
    HistoryStatus:
      type: object
      properties:
        storage: {$ref: "#/components/schemas/Storage"}
        keep_seconds: {type: number, description: 0 while the history on disk is off}
        max_bytes: {type: integer}
        bytes: {type: integer, description: What its files take. They stay when it is turned off}
        dropped: {type: integer, description: "Queries since the start that should have been saved, and were not"}
        error: {type: string, description: Why queries are not being saved}
        disk_low: {type: boolean, description: "The oldest queries go early, lest the disk fill"}
        damaged_file: {type: string, description: The path of one that was set aside}
    HistoryPage:
      type: object
      properties:
        queries: {type: array, items: {$ref: "#/components/schemas/HistoryEntry"}}
        next: {type: integer, description: Pass it as before for the following page. Absent on the last}
        storage: {$ref: "#/components/schemas/Storage"}
    HistoryEntry:
      allOf:
        - {$ref: "#/components/schemas/Query"}
        - type: object
          properties:
            id: {type: integer, description: Higher for a later query of the same storage}
            view: {type: string, description: Empty for a query that was turned away before it had one}
            error: {$ref: "#/components/schemas/ExtendedError"}
            answer: {type: array, items: {type: string, example: A 192.0.2.1}, description: "Up to 8 records, and then … if there were more"}
    HistorySummary:
      type: object
      properties:
        storage: {$ref: "#/components/schemas/Storage"}
        from: {type: string, format: date-time, description: The start of the range}
        complete: {type: boolean, description: Whether the queries kept reach back to from}
        covers_from: {type: string, format: date-time, description: "The time of the oldest query kept, or from if that is later. Nothing is known of steps before it"}
        total: {type: integer}
        cached: {type: integer}
        blocked: {type: integer}
        failed: {type: integer}
        names: {type: array, description: Without the blocked ones, items: &nameCount {type: object, properties: {name: {type: string}, count: {type: integer}}}}
        blocked_names: {type: array, items: *nameCount}
        clients: {type: array, items: {type: object, properties: {client: {type: string}, count: {type: integer}}}}
        approximate: {type: boolean, description: "There were over 30,000 names or clients, so counts in the three lists may be low"}
        step_seconds: {type: integer}
        series:
          type: array
          description: The oldest step first; the last is still going on
          items: {type: object, properties: {time: {$ref: "#/components/schemas/Time"}, total: {type: integer}, cached: {type: integer}, blocked: {type: integer}, failed: {type: integer}}}
    Failure:
      type: object
      properties:
        time: {$ref: "#/components/schemas/Time"}
        name: {type: string}
        type: {type: string}
        error: {$ref: "#/components/schemas/ExtendedError"}
        count: {type: integer}
    Server:
      type: object
      properties:
        name: {type: string}
        address: {type: string}
        transport: {$ref: "#/components/schemas/Transport"}
        mode: {type: string, enum: [legacy, opportunistic, validated, strict]}
        rtt_ms: {type: number}
        backoff_ms: {type: number}
        failures: {type: integer}
        last_error: {type: string}
        queries: {type: integer}
    Trace:
      type: object
      properties:
        name: {type: string}
        type: {type: string}
        rcode: {type: string}
        security: {$ref: "#/components/schemas/Verdict"}
        error: {$ref: "#/components/schemas/ExtendedError"}
        records: {$ref: "#/components/schemas/Strings"}
        events: {type: array, items: {type: object, description: "kind, id, within, start_ns, duration_ns, name, type, zone, server, protocol, outcome and security"}}
        duration_ns: {type: integer}
        verdicts: {type: array, description: "What the named client or the default view gets, then the views that differ", items: {$ref: "#/components/schemas/BlockVerdict"}}
        local: {type: boolean, description: "Local data had the name, so no server was asked about it"}
        summary: {type: string}
    Rule:
      type: object
      required: [action, name]
      properties:
        action: {type: string, enum: [block, allow]}
        name: {type: string, description: "A name, or *.name for only those below it", example: ads.example}
        subdomains: {type: boolean, description: The name and those below it}
        view: {type: string, description: Absent for all views}
        until: {$ref: "#/components/schemas/Time"}
        duration: {type: string, writeOnly: true, description: In place of until; up to 365d, example: 1h}
    RuleChange:
      type: object
      properties:
        rule: {$ref: "#/components/schemas/Rule"}
        removed: {type: array, description: The rules that were deleted or replaced, items: {$ref: "#/components/schemas/Rule"}}
        no_effect: {type: boolean, description: "The rule is stored, but changes no answer now; or there was none to delete"}
        notes: {type: array, description: "Sentences for the user, such as why it has no effect", items: {type: string}}
        name: {type: string}
        blocked: {type: boolean, description: "Whether the name itself is now blocked, in the rule's view or the default one"}
        list: {type: string, description: The list that blocks or allows it}
    Suffix:
      type: object
      properties:
        name: {type: string}
        public_suffix: {type: boolean}
        site: {type: string, description: The name one label below its public suffix; absent if it is one, example: example.co.uk.}
    NewList:
      type: object
      required: [url]
      properties:
        url: {type: string, description: http or https}
        kind: {type: string, enum: [block, allow], default: block}
        view: {type: string, description: Absent for all views}
        enabled: {type: boolean, default: true}
    List:
      type: object
      properties:
        id: {type: string}
        name: {type: string, description: "A file's name, or a URL without its password and query"}
        kind: {type: string, enum: [block, allow]}
        origin: {type: string, enum: [configuration, api], description: Only those from the API can be removed}
        source: {type: string, enum: [url, file, transfer], description: Only a URL can be refreshed; the others follow changes themselves}
        enabled: {type: boolean}
        views: {$ref: "#/components/schemas/Strings"}
        entries: {type: integer}
        skipped: {type: integer}
        warning: {type: string, description: "It was read, but may not do what its user expects"}
        error: {type: string, description: Why the last try to load it failed}
        failing_since: {$ref: "#/components/schemas/Time"}
        last_success: {$ref: "#/components/schemas/Time"}
    Device:
      type: object
      properties:
        address: {type: string}
        name: {type: string, description: Absent if none is known}
        source: {type: string, enum: [typed, local, network], description: Where the name came from}
        view: {type: string}
    CacheEntry:
      type: object
      properties:
        name: {type: string}
        type: {type: string}
        kind: {type: string}
        scope: {type: string}
        origin: {type: string, enum: [failure, referral, authority, priming, answer, nodata, nxdomain]}
        verdict: {$ref: "#/components/schemas/Verdict"}
        ttl: {type: integer}
        expired: {type: boolean}
        transport: {$ref: "#/components/schemas/Transport"}
        data: {$ref: "#/components/schemas/Strings"}
        error: {$ref: "#/components/schemas/ExtendedError"}
    Record:
      type: object
      required: [name, type, data]
      properties:
        id: {type: integer, readOnly: true}
        name: {type: string, example: nas.lan}
        type: {type: string, example: A}
        ttl: {type: integer, default: 60}
        data: {type: string, description: In zone-file syntax, example: 192.168.1.5}
        weight: {type: integer}
