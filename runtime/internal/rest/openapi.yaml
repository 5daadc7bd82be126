# The routes, from which openapi.go makes the OpenAPI document. A test holds that against routes.go.
#
#   route  Methods, and paths with any ?action. One with no leading slash is below /rest/v2, and
#          container also stands for cache-managers/{container}.
#   does   A sentence. The permission is added from routes.go.
#   takes  Parameters and headers, of those under components.
#   body   Media types, schemas of JSON, or config for a configuration in any of its formats.
#   gives  The same, by status. Errors need not be listed.
sections:
- name: Entries
  routes:
  - route: GET HEAD caches/{cache}/{key}
    does: Reads an entry.
    takes: [Key-Content-Type, Flags, If-Match, If-None-Match, If-Modified-Since, If-Unmodified-Since, Cache-Control, extended]
    gives: {200: "*/*", 304: "", 404: ""}
  - route: PUT caches/{cache}/{key}
    does: Writes an entry.
    takes: [Key-Content-Type, Flags, timeToLiveSeconds, maxIdleTimeSeconds, If-Match, If-None-Match, If-Unmodified-Since]
    body: "*/*"
    gives: {204: "", 304: "", 412: ""}
  - route: POST caches/{cache}/{key}
    does: Writes an entry, if the key has none.
    takes: [Key-Content-Type, Flags, timeToLiveSeconds, maxIdleTimeSeconds]
    body: "*/*"
    gives: {204: "", 409: ""}
  - route: DELETE caches/{cache}/{key}
    does: Removes an entry.
    takes: [Key-Content-Type, Flags, If-Match, If-None-Match, If-Unmodified-Since]
    gives: {204: "", 404: "", 412: ""}
  - route: GET caches/{cache}/{key}?distribution
    does: Tells whether the key has an entry, and which nodes own it.
    takes: [Key-Content-Type]
    gives: {200: Object}

- name: Caches
  routes:
  - route: GET caches
    does: Lists the names of the caches.
    gives: {200: Names}
  - route: GET caches?detailed container/caches
    does: Lists the caches with their state.
    gives: {200: List}
  - route: POST caches?convert
    does: Returns the body in the format of Accept.
    body: config
    gives: {200: config}
  - route: POST caches?toJSON
    does: Returns the body as JSON.
    body: config
    gives: {200: Object}
  - route: POST caches?compare
    does: Compares two configurations by value.
    takes: [ignoreMutable]
    body: multipart/form-data
    gives: {204: "", 409: text/plain}
  - route: GET cache-configs/templates container/cache-configs/templates
    does: Lists the templates.
    gives: {200: List}
  - route: GET caches/{cache}
    does: Gives the configuration, statistics and features.
    gives: {200: Object}
  - route: HEAD caches/{cache}
    does: Tells whether the cache exists.
    gives: {204: "", 404: ""}
  - route: POST caches/{cache}
    does: Creates the cache from the body or a template, and gives any warnings.
    takes: [template, Flags]
    body: config
    gives: {200: text/plain}
  - route: PUT caches/{cache}
    does: Creates the cache, or replaces its definition and keeps its entries.
    takes: [template, Flags]
    body: config
    gives: {200: text/plain}
  - route: DELETE caches/{cache}
    does: Drops the cache with its entries.
    gives: {200: ""}
  - route: GET HEAD caches/{cache}?config
    does: Gives the effective configuration, with secrets masked.
    gives: {200: config}
  - route: GET caches/{cache}?size
    does: Counts the entries.
    takes: [Flags]
    gives: {200: Integer}
  - route: GET caches/{cache}?keys
    does: Streams the keys.
    takes: [limit, Flags]
    gives: {200: Values}
  - route: GET caches/{cache}?entries
    does: Streams the entries.
    takes: [limit, metadata, content-negotiation, Flags]
    gives: {200: List}
  - route: GET caches/{cache}?listen
    does: Streams the events of the entries.
    takes: [includeCurrentState]
    gives: {200: text/event-stream}
  - route: GET caches/{cache}?stats
    does: Gives this node's statistics.
    gives: {200: Object}
  - route: GET caches/{cache}?health
    does: Gives HEALTHY, HEALTHY_REBALANCING, DEGRADED or FAILED.
    gives: {200: text/plain}
  - route: GET caches/{cache}?distribution
    does: Tells how many entries each node holds.
    gives: {200: List}
  - route: GET caches/{cache}?get-availability
    does: Gives AVAILABLE or DEGRADED_MODE.
    gives: {200: text/plain}
  - route: GET caches/{cache}?get-mutable-attributes
    does: Lists the settings that can change one at a time.
    takes: [full]
    gives: {200: Names Object}
  - route: GET caches/{cache}?get-mutable-attribute
    does: Gives one of those.
    takes: [attribute-name]
    gives: {200: Text}
  - route: POST caches/{cache}?set-mutable-attribute caches/{cache}?set-mutable-attributes
    does: Changes one setting.
    takes: [attribute-name, attribute-value]
    gives: {200: text/plain}
  - route: GET /gridform/v1/caches/{cache}/segments
    does: Gives the owners of each segment.
    gives: {200: Object}
  - route: GET /gridform/v1/caches/{cache}/entries
    does: Finds entries by a part of their key, and gives them cut short.
    takes: [contains, limit]
    gives: {200: Object}
  - route: POST caches/{cache}?assign-alias
    does: Gives the cache an alias, which any other loses.
    takes: [alias]
    gives: {200: ""}
  - route: POST caches/{cache}?clear
    does: Removes every entry.
    gives: {204: ""}
  - route: POST caches/{cache}?stats-reset
    does: Sets this node's statistics to zero.
    gives: {204: ""}
  - route: POST caches/{cache}?set-availability
    does: Overrules partition handling.
    takes: [availability]
    gives: {204: ""}
  - route: POST caches/{cache}?enable-rebalancing caches/{cache}?disable-rebalancing
    does: Switches the cache's rebalancing.
    gives: {204: ""}

- name: Protobuf schemas
  routes:
  - route: GET schemas
    does: Lists the schemas with their errors.
    gives: {200: List}
  - route: GET schemas?types
    does: Lists the messages and enums.
    gives: {200: Names}
  - route: GET HEAD schemas/{schema}
    does: Gives a schema's text.
    gives: {200: text/plain, 404: ""}
  - route: POST schemas/{schema}
    does: Registers a schema, unless its name is taken.
    body: text/plain
    gives: {201: Object, 409: ""}
  - route: PUT schemas/{schema}
    does: Registers or replaces a schema.
    body: text/plain
    gives: {200: Object}
  - route: DELETE schemas/{schema}
    does: Removes a schema.
    gives: {204: "", 404: ""}
  - route: GET HEAD caches/___protobuf_metadata/{schema} /rest/___protobuf_metadata/{schema}
    does: Reads a schema, or its errors, as an entry.
    gives: {200: "*/*", 404: ""}
  - route: PUT POST caches/___protobuf_metadata/{schema}
    does: Writes a schema as an entry.
    body: text/plain
    gives: {204: ""}
  - route: DELETE caches/___protobuf_metadata/{schema}
    does: Removes a schema as an entry.
    gives: {204: "", 404: ""}
  - route: PUT POST /rest/___protobuf_metadata/{schema}
    does: Writes a schema as an entry of the first API.
    body: text/plain
    gives: {200: ""}
  - route: DELETE /rest/___protobuf_metadata/{schema}
    does: Removes a schema as an entry of the first API.
    gives: {200: "", 404: ""}
  - route: HEAD caches/___protobuf_metadata
    does: Tells that the cache of schemas exists.
    gives: {204: ""}
  - route: GET caches/___protobuf_metadata?size
    does: Counts its entries.
    gives: {200: Integer}
  - route: GET caches/___protobuf_metadata?keys
    does: Lists its keys.
    gives: {200: Values}
  - route: GET caches/___protobuf_metadata?entries
    does: Lists its entries.
    gives: {200: List}
  - route: POST caches/___protobuf_metadata?clear
    does: Removes every schema.
    gives: {204: ""}

- name: Counters
  routes:
  - route: GET counters
    does: Lists the names of the counters.
    gives: {200: Names}
  - route: GET counters/{counter}
    does: Gives the value.
    gives: {200: Integer text/plain}
  - route: GET counters/{counter}/config
    does: Gives the definition.
    gives: {200: Object}
  - route: GET counters/{counter}?listen
    does: Streams the changes.
    gives: {200: text/event-stream}
  - route: POST counters/{counter}
    does: Defines the counter, unless it exists.
    body: Object
    gives: {200: "", 304: ""}
  - route: DELETE counters/{counter}
    does: Removes the counter.
    gives: {204: ""}
  - route: POST counters/{counter}?reset
    does: Sets the initial value.
    gives: {204: ""}
  - route: POST counters/{counter}?increment counters/{counter}?decrement
    does: Adds or subtracts one. A strong counter gives its new value.
    gives: {200: Integer, 204: ""}
  - route: POST counters/{counter}?add
    does: Adds a number. A strong counter gives its new value.
    takes: [delta]
    gives: {200: Integer, 204: ""}
  - route: POST counters/{counter}?getAndSet
    does: Sets the value, and gives the one before.
    takes: [value]
    gives: {200: Integer}
  - route: POST counters/{counter}?compareAndSet
    does: Sets the value if it is the one expected, and tells whether it was.
    takes: [expect, update]
    gives: {200: Boolean}
  - route: POST counters/{counter}?compareAndSwap
    does: Sets the value if it is the one expected, and gives the one that was found.
    takes: [expect, update]
    gives: {200: Integer}

- name: Container
  routes:
  - route: GET container
    does: Describes the node, its cluster and its caches.
    gives: {200: Object}
  - route: GET container?listen
    does: Streams the events of members and definitions.
    takes: [includeCurrentState]
    gives: {200: text/event-stream}
  - route: POST container?enable-rebalancing container?disable-rebalancing
    does: Switches the rebalancing of every cache.
    gives: {204: ""}
  - route: GET HEAD container/health
    does: Gives the health of the cluster and of each cache.
    gives: {200: Object}
  - route: GET HEAD container/health/status
    does: Gives HEALTHY, HEALTHY_REBALANCING or DEGRADED.
    gives: {200: text/plain}
  - route: GET container/config
    does: Gives the container's settings.
    gives: {200: config}
  - route: GET container/config?listen
    does: Streams the events of definitions.
    takes: [includeCurrentState]
    gives: {200: text/event-stream}
  - route: GET container/cache-configs
    does: Lists every definition.
    gives: {200: List}
  - route: GET container/stats
    does: Sums this node's statistics.
    gives: {200: Object}
  - route: POST container/stats?reset
    does: Sets them to zero.
    gives: {204: ""}

- name: Backups
  routes:
  - route: GET /gridform/v1/backup
    does: Streams an archive.
    takes: [cache, counter]
    gives: {200: application/octet-stream}
  - route: POST /gridform/v1/restore
    does: Restores an archive, and streams the progress.
    takes: [cache, counter]
    body: application/octet-stream
    gives: {200: application/x-ndjson}
  - route: GET container/backups container/restores
    does: Lists the names of this node's jobs.
    gives: {200: Names}
  - route: POST container/backups/{job}
    does: Starts to write an archive on this node.
    body: Object
    gives: {202: "", 409: ""}
  - route: GET HEAD container/backups/{job}
    does: Gives the archive, once it is whole.
    gives: {200: application/octet-stream, 202: ""}
  - route: DELETE container/backups/{job}
    does: Removes the archive, or stops its writing.
    gives: {202: "", 204: ""}
  - route: POST container/restores/{job}
    does: Starts to restore a file of this node's, or an upload.
    body: Object multipart/form-data
    gives: {202: ""}
  - route: GET HEAD container/restores/{job}
    does: Tells whether the restore is done.
    gives: {201: "", 202: ""}
  - route: DELETE container/restores/{job}
    does: Forgets the restore.
    gives: {202: "", 204: ""}

- name: Configuration
  routes:
  - route: GET /gridform/v1/config/status
    does: Tells which revision runs, and how the files stand to it.
    gives: {200: Object}
  - route: GET /gridform/v1/config/history
    does: Lists the revisions.
    gives: {200: Object}
  - route: GET /gridform/v1/config/history/{revision}
    does: Gives a revision with its changes and edits.
    gives: {200: Object}
  - route: GET /gridform/v1/config/definitions
    does: Lists each cache and template with its parent and source.
    gives: {200: Object}
  - route: GET /gridform/v1/config/definitions/{name}
    does: Gives a declaration, and its effective settings with their origins.
    gives: {200: Object}
  - route: POST /gridform/v1/config/check
    does: Gives the diagnostics of a whole configuration, taken by itself.
    body: config
    gives: {200: Object}
  - route: POST /gridform/v1/config/check/{cache}
    does: Gives the diagnostics that creating the cache would meet.
    body: config
    gives: {200: Object}
  - route: GET /gridform/v1/config/export
    does: Gives the definitions as a configuration file.
    gives: {200: config}
  - route: POST /gridform/v1/config/plan
    does: Tells what applying the body, or a rollback, would change.
    takes: [revision, allow-data-loss, if-revision]
    body: config
    gives: {200: Object}
  - route: POST /gridform/v1/config/apply
    does: Applies the body.
    takes: [allow-data-loss, if-revision]
    body: config
    gives: {200: Object, 409: text/plain}
  - route: POST /gridform/v1/config/rollback
    does: Brings an earlier revision's definitions back.
    takes: [revision, allow-data-loss, if-revision]
    gives: {200: Object, 409: text/plain}

- name: Cluster
  routes:
  - route: GET /gridform/v1/cluster/status
    does: Gives the leader, the quorum and how each member stands.
    gives: {200: Object}
  - route: GET /gridform/v1/cluster/stats
    does: Gives each live member's entries, bytes and operations.
    takes: [cache]
    gives: {200: Object}
  - route: GET cluster/members
    does: Lists the live members.
    gives: {200: Object}
  - route: GET cluster?distribution
    does: Gives each member's memory.
    gives: {200: List}
  - route: POST cluster?stop /gridform/v1/cluster/stop
    does: Stops every server, or those that are named.
    takes: [server]
    gives: {204: ""}
  - route: DELETE /gridform/v1/cluster/members/{node}
    does: Removes a member that will not return.
    gives: {204: ""}
  - route: POST /gridform/v1/cluster/recover
    does: Makes a cluster of the nodes that are left, after most voters were lost.
    gives: {200: Object}

- name: Transactions
  routes:
  - route: GET /gridform/v1/transactions
    does: Lists those that wait for an XA manager.
    gives: {200: List}
  - route: POST /gridform/v1/transactions/{id}?commit /gridform/v1/transactions/{id}?rollback
    does: Ends one so.
    gives: {204: "", 404: ""}

- name: Security
  routes:
  - route: GET security/user/acl
    does: Tells users who they are, and what they may do.
    gives: {200: Object}
  - route: GET /gridform/v1/session
    does: Tells how a web page can log in.
    gives: {200: Object}
  - route: POST /gridform/v1/session
    does: Begins a session, and gives its token.
    gives: {200: Object}
  - route: DELETE /gridform/v1/session
    does: Ends the session.
    gives: {204: ""}
  - route: GET security/users
    does: Lists the users of each realm.
    gives: {200: Object}
  - route: GET security/roles
    does: Lists the names of the roles.
    gives: {200: Names}
  - route: GET security/roles?detailed
    does: Lists the roles with their permissions.
    gives: {200: Object}
  - route: GET security/roles/{principal}
    does: Lists the roles of a group or user.
    gives: {200: Names}
  - route: PUT POST security/roles/{principal}?grant
    does: Grants roles.
    takes: [role]
    gives: {204: ""}
  - route: PUT security/roles/{principal}?deny
    does: Takes roles back.
    takes: [role]
    gives: {204: ""}
  - route: DELETE security/roles/{principal}?grant
    does: Takes roles back, or all if none is named.
    takes: [role]
    gives: {204: ""}
  - route: GET security/principals
    does: Lists the names that have grants.
    gives: {200: Names}
  - route: GET security/principals?detailed
    does: Lists them with their roles.
    gives: {200: Object}
  - route: GET security/permissions/{role}
    does: Gives a role.
    gives: {200: Object}
  - route: PUT POST security/permissions/{role}
    does: Creates or changes a role. The body describes it.
    takes: [permission]
    body: text/plain
    gives: {204: ""}
  - route: DELETE security/permissions/{role}
    does: Removes a role.
    gives: {204: ""}

- name: Server
  routes:
  - route: GET server
    does: Gives the release.
    gives: {200: Object}
  - route: POST server?stop
    does: Stops this server.
    gives: {204: ""}
  - route: GET server/cache-managers
    does: Gives the name of the one container.
    gives: {200: Names}
  - route: GET server/caches/defaults
    does: Gives the defaults of a cache's settings.
    gives: {200: Object}
  - route: GET server/config
    does: Gives the server element that the node started with, with secrets masked.
    gives: {200: config}
  - route: GET server/env
    does: Gives the properties, with secrets masked.
    gives: {200: Object}
  - route: GET server/memory
    does: Tells how the process uses its memory.
    gives: {200: Object}
  - route: GET server/threads
    does: Gives the stack of every goroutine.
    gives: {200: text/plain}
  - route: GET server/connections
    does: Lists the clients' connections.
    takes: [global]
    gives: {200: Connections}
  - route: GET server/report server/report/{node}
    does: Gives an archive of diagnostics, of this node or of a member.
    gives: {200: application/gzip}

- name: Monitoring
  routes:
  - route: GET /metrics
    does: Gives the metrics, for Prometheus.
    gives: {200: text/plain application/openmetrics-text application/vnd.google.protobuf}
  - route: GET HEAD /health/live /rest/health/live
    does: Answers while the process does.
    gives: {200: text/plain}
  - route: GET HEAD /health/ready /rest/health/ready
    does: Tells whether the node is worth sending requests to.
    gives: {200: text/plain, 503: text/plain}
  - route: GET logging/appenders
    does: Lists where logs are written.
    gives: {200: Object}
  - route: GET logging/loggers
    does: Lists the loggers with their levels.
    gives: {200: Loggers}
  - route: PUT logging/loggers
    does: Sets the root's level on every server.
    takes: [level, appender, local]
    gives: {204: ""}
  - route: PUT logging/loggers/{logger}
    does: Sets a logger's level on every server.
    takes: [level, appender, local]
    gives: {204: "", 404: ""}
  - route: DELETE logging/loggers/{logger}
    does: Takes a logger's own level away on every server.
    takes: [local]
    gives: {204: "", 404: ""}
  - route: GET /debug/pprof
    does: Lists the profiles.
    gives: {200: Names}
  - route: GET /debug/pprof/{profile}
    does: Takes a profile, for go tool pprof.
    takes: [seconds, debug, gc]
    gives: {200: application/octet-stream text/plain, 409: ""}
  - route: GET /gridform/v1/openapi
    does: Gives this document.
    gives: {200: Object}

- name: The first API
  routes:
  - route: GET HEAD /rest/{cache}/{key}
    does: Reads an entry.
    takes: [extended]
    gives: {200: "*/*", 404: ""}
  - route: PUT POST /rest/{cache}/{key}
    does: Writes an entry; by POST, only if the key has none.
    takes: [timeToLiveSeconds, maxIdleTimeSeconds]
    body: "*/*"
    gives: {200: "", 409: ""}
  - route: DELETE /rest/{cache}/{key}
    does: Removes an entry.
    gives: {200: "", 404: ""}
  - route: GET /rest/{cache}
    does: Lists this node's keys, or all.
    takes: [global]
    gives: {200: text/plain Values application/xml}
  - route: DELETE /rest/{cache}
    does: Removes every entry.
    gives: {200: ""}

components:
  parameters:
    Cache-Control: {name: Cache-Control, in: header, schema: {type: string}, description: "With min-fresh=N, an entry that expires within N seconds is not found."}
    Flags: {name: Flags, in: header, schema: {type: string}, description: "Flags of the operation, such as CACHE_MODE_LOCAL or VOLATILE."}
    If-Match: {name: If-Match, in: header, schema: {type: string}, description: "The ETags of which the entry must have one."}
    If-Modified-Since: {name: If-Modified-Since, in: header, schema: {type: string}, description: "The date since which the entry must have changed."}
    If-None-Match: {name: If-None-Match, in: header, schema: {type: string}, description: "The ETags of which the entry must have none."}
    If-Unmodified-Since: {name: If-Unmodified-Since, in: header, schema: {type: string}, description: "The date since which the entry must not have changed."}
    Key-Content-Type: {name: Key-Content-Type, in: header, schema: {type: string}, description: "The key's media type."}
    maxIdleTimeSeconds: {name: maxIdleTimeSeconds, in: header, schema: {type: integer, format: int64}, description: "How long the entry may go unused. 0 is the cache's setting, and negative is for ever."}
    timeToLiveSeconds: {name: timeToLiveSeconds, in: header, schema: {type: integer, format: int64}, description: "How long the entry lives. 0 is the cache's setting, and negative is for ever."}
    alias: {name: alias, in: query, schema: {type: string}, description: "The alias."}
    allow-data-loss: {name: allow-data-loss, in: query, schema: {type: boolean}, description: "Whether caches may lose their entries."}
    appender: {name: appender, in: query, schema: {type: array, items: {type: string}}, description: "The logger's own appender; no other is taken."}
    attribute-name: {name: attribute-name, in: query, schema: {type: string}, description: "The setting."}
    attribute-value: {name: attribute-value, in: query, schema: {type: string}, description: "Its value."}
    availability: {name: availability, in: query, schema: {type: string}, description: "AVAILABLE or DEGRADED_MODE."}
    cache: {name: cache, in: query, schema: {type: array, items: {type: string}}, description: "Only these caches."}
    contains: {name: contains, in: query, schema: {type: string}, description: "Text that the keys have, in any case."}
    content-negotiation: {name: content-negotiation, in: query, schema: {type: boolean}, description: "Whether keys and values are converted to JSON."}
    counter: {name: counter, in: query, schema: {type: array, items: {type: string}}, description: "Only these counters."}
    debug: {name: debug, in: query, schema: {type: integer, format: int64}, description: "1 or 2 for text."}
    delta: {name: delta, in: query, schema: {type: integer, format: int64}, description: "What to add."}
    expect: {name: expect, in: query, schema: {type: integer, format: int64}, description: "The value that is expected."}
    extended: {name: extended, in: query, schema: {type: boolean}, description: "Adds headers that name the entry's owners."}
    full: {name: full, in: query, schema: {type: boolean}, description: "Whether types and values are given too."}
    gc: {name: gc, in: query, schema: {type: integer, format: int64}, description: "1 to collect garbage first."}
    global: {name: global, in: query, schema: {type: boolean}, description: "Whether the whole cluster is asked."}
    if-revision: {name: if-revision, in: query, schema: {type: integer, format: int64}, description: "The revision that the cluster must be at."}
    ignoreMutable: {name: ignoreMutable, in: query, schema: {type: boolean}, description: "Whether settings that can change live are left out."}
    includeCurrentState: {name: includeCurrentState, in: query, schema: {type: boolean}, description: "Whether the stream starts with what there is."}
    level: {name: level, in: query, schema: {type: string}, description: "TRACE, DEBUG, INFO, WARN, ERROR, FATAL or OFF."}
    limit: {name: limit, in: query, schema: {type: integer, format: int64}, description: "The most items."}
    local: {name: local, in: query, schema: {type: boolean}, description: "Whether only this server is changed."}
    metadata: {name: metadata, in: query, schema: {type: boolean}, description: "Whether expiry and versions are given too."}
    permission: {name: permission, in: query, schema: {type: array, items: {type: string}}, description: "The role's permissions."}
    revision: {name: revision, in: query, schema: {type: integer, format: int64}, description: "The revision to go back to."}
    role: {name: role, in: query, schema: {type: array, items: {type: string}}, description: "The roles."}
    seconds: {name: seconds, in: query, schema: {type: integer, format: int64}, description: "How long to sample for."}
    server: {name: server, in: query, schema: {type: array, items: {type: string}}, description: "Only these servers."}
    template: {name: template, in: query, schema: {type: string}, description: "The template or cache to inherit from."}
    update: {name: update, in: query, schema: {type: integer, format: int64}, description: "The new value."}
    value: {name: value, in: query, schema: {type: integer, format: int64}, description: "The new value."}
  responses:
    Error: {description: "What went wrong, as text.", content: {text/plain: {schema: {type: string}}}}
  securitySchemes:
    basic: {type: http, scheme: basic}
    bearer: {type: http, scheme: bearer}
    digest: {type: http, scheme: digest}
  schemas:
    Boolean: {type: boolean}
    Integer: {type: integer, format: int64}
    List: {type: array, items: {type: object}}
    Names: {type: array, items: {type: string}}
    Object: {type: object}
    Text: {type: string}
    Values: {type: array, items: {}}
    Connections:
      type: array
      items:
        type: object
        required: [id, server-node-name, created, local-address, remote-address]
        properties:
          id: {type: integer, format: int64}
          server-node-name: {type: string}
          created: {type: string, format: date-time}
          principal: {type: string}
          local-address: {type: string}
          remote-address: {type: string}
          protocol-version: {type: string, enum: [HTTP, HOTROD, MCTXT, MCBIN]}
          ssl-application-protocol: {type: string}
          ssl-cipher-suite: {type: string}
          ssl-protocol: {type: string}
    Loggers:
      type: array
      items:
        type: object
        required: [name, level, appenders]
        properties:
          name: {type: string}
          level: {type: string}
          appenders: {type: array, items: {type: string}}
