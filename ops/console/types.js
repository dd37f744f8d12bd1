/* What the console reads of the API's answers, for the type checker. No browser loads this. */

/**
 * @typedef {{uplink: number, downlink: number}} Rates
 * @typedef {{line: number, text: string}} Remark
 *
 * @typedef {object} Process
 * @property {string} role
 * @property {number} pid
 * @property {boolean} ready
 * @property {string} [host] of a member of the cluster
 * @property {string} [state] likewise: live, silent or gone
 * @property {string} [version]
 * @property {string} [pfcp_address] of a user plane
 * @property {number} [restarts]
 * @property {boolean} [store] whether a worker reaches it
 * @property {{memory_bytes: number}} [load]
 *
 * @typedef {{ready: boolean, version: string, processes: Process[], members: Process[]}} Status
 *
 * @typedef {Process & {mme_code: number, mme_name?: string, weight?: number, draining?: boolean,
 *     enbs?: number, connections?: number}} Mme
 * @typedef {{id: number, role: string, address: string, pfcp_address: string, weight: number,
 *     drained: boolean, external: boolean, sessions: number}} Userplane
 * @typedef {{id: number, name: string, address: string, tacs: number[], connections: number,
 *     mme_code: number}} Enb
 * @typedef {{time_ms: number, id: number, name: string, address: string,
 *     reason: string}} Refusal
 *
 * @typedef {{time_ms: number, attaches: number, attach_failures: number, procedures: number,
 *     latency_ms: number?, uplink_bps: number, downlink_bps: number, connected: number,
 *     idle: number}} Sample
 * @typedef {{samples: Sample[], cpu: Record<string, number>}} Activity
 *
 * @typedef {{name: string, type: string?, qci: number?, arp: number?, ambr: Rates?,
 *     ipv4: string?, ipv6: string?, sipto?: string, local_sipto?: string,
 *     lipa?: string}} SubscribedApn
 * @typedef {{imsi: string, msisdn: string?, apns: SubscribedApn[], ue_ambr: Rates?,
 *     barred: boolean}} Subscriber
 * @typedef {{added: number, updated: number, notes: Remark[]}} ImportReport
 *
 * @typedef {{imsi: string, state: string, tac: number?, enb: number?, mme_code: number?,
 *     addresses: string[], apns: string[]}} Ue
 * @typedef {{ebi: number, default: boolean, qci: number, arp: number, gbr: Rates?, mbr: Rates?,
 *     filters: string[]}} Bearer
 * @typedef {{apn: string, ipv4: string?, ipv6: string?, ambr: Rates?, bearers: Bearer[]}} Pdn
 * @typedef {Ue & {imei: string?, guti: string?, cell: number?, pdns: Pdn[]}} UeDetails
 * @typedef {{time_ms: number, procedure: string, outcome: string, count: number,
 *     text: string}} UeEvent
 * @typedef {{state: string, verdict: string, advice: string?, events: UeEvent[]}} Why
 * @typedef {{time_ms: number, from: string, to: string, interface: string, name: string,
 *     detail: string?}} Message
 */
