// What the API sends, as ../../openapi.yaml describes it. Only the type checker reads this file.

/** @typedef {{name: string, type: string}} Question */
/** @typedef {{code: number, text: string}} ExtendedError */
/** @typedef {{list?: string, rule?: string, alias?: string, view?: string}} Reason */
/** @typedef {'none' | 'memory' | 'disk'} Storage */

/**
 * @typedef {object} Status
 * @property {string} version
 * @property {string} [config_error]
 * @property {string} [paused_until]
 * @property {{state: string, detail: string}} network
 * @property {QueryCounts} queries
 * @property {{upstream: Record<string, number>}} resolver
 * @property {ListState[]} lists
 * @property {{error?: string, disk_low?: boolean}} history
 */

/**
 * @typedef {object} QueryCounts
 * @property {number} total
 * @property {number} secure
 * @property {Record<string, number>} by_source
 * @property {number} waits
 * @property {number} waited_ms
 */

/**
 * @typedef {object} Query
 * @property {number} id
 * @property {string} time
 * @property {string} name
 * @property {string} type
 * @property {string} client
 * @property {string} view
 * @property {string} transport
 * @property {string} rcode
 * @property {'server' | 'cache' | 'upstream' | 'local' | 'blocked'} source
 * @property {boolean} secure
 * @property {number} waited_ms
 * @property {string[]} answer
 * @property {Reason} [reason]
 * @property {ExtendedError} [error]
 */

/** @typedef {{queries: Query[], next?: number, storage: Storage}} QueryPage */
/** @typedef {Question & {time: string, error: ExtendedError, count: number}} Failure */
/** @typedef {{total: number, cached: number, blocked: number, failed: number}} Counts */
/** @typedef {Counts & {time: string}} Step */

/**
 * @typedef {object} Rankings
 * @property {Storage} storage
 * @property {boolean} complete
 * @property {string} covers_from
 * @property {boolean} approximate
 * @property {{name: string, count: number}[]} names
 * @property {{name: string, count: number}[]} blocked_names
 * @property {{client: string, count: number}[]} clients
 * @property {number} step_seconds
 * @property {Step[]} series
 */
/** @typedef {Counts & Rankings} Summary */

/** @typedef {'resolved' | 'local' | 'blocked' | 'allowed' | 'paused'} Outcome */
/** @typedef {Reason & {outcome: Outcome, unresolved?: string}} Verdict */

/**
 * @typedef {object} Rule
 * @property {'block' | 'allow'} action
 * @property {string} name
 * @property {boolean} [subdomains]
 * @property {string} [view]
 * @property {string} [until]
 * @property {string} [duration]
 */

/** @typedef {{rule: Rule, removed: Rule[], no_effect: boolean, notes: string[]}} RuleChange */
/** @typedef {{name: string, public_suffix: boolean, site?: string}} Suffix */

/**
 * @typedef {object} ListState
 * @property {string} name
 * @property {number} entries
 * @property {number} skipped
 * @property {string} [warning]
 * @property {string} [error]
 * @property {string} [failing_since]
 * @property {string} [last_success]
 */

/**
 * @typedef {object} ListSettings
 * @property {string} id
 * @property {'block' | 'allow'} kind
 * @property {'configuration' | 'api'} origin
 * @property {'url' | 'file' | 'transfer'} source
 * @property {boolean} enabled
 * @property {string[]} views
 */
/** @typedef {ListState & ListSettings} List */
/** @typedef {{url: string, kind: string, view?: string}} NewList */

/** @typedef {{name: string, type: string, data: string, ttl?: number, weight?: number}} NewRecord */
/** @typedef {NewRecord & {id: number}} LocalRecord */
/** @typedef {{address: string, name?: string, source?: 'typed' | 'local' | 'network', view: string}} Device */

/**
 * @typedef {object} TraceEvent
 * @property {string} kind
 * @property {string} name
 * @property {string} type
 * @property {number} start_ns
 * @property {number} duration_ns
 * @property {string} outcome
 * @property {string} [server]
 * @property {string} [protocol]
 * @property {string} [security]
 */

/**
 * @typedef {object} Trace
 * @property {string} summary
 * @property {string} rcode
 * @property {string[]} records
 * @property {TraceEvent[]} events
 * @property {number} duration_ns
 */

export {};
