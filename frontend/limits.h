/* Every bound and interval of the frontend. docs/limits.md says what happens at each. */
#pragma once

enum {
    MAX_ENBS = 4096,
    MAX_NEWCOMERS = 1024,        /* associations with no S1 Setup */
    MAX_CONNECTIONS = 1 << 20,   /* a million UEs, some of which have an old connection too */
    MAX_CONNECTION_EVENTS = 256, /* queued for one connection */
    MAX_RESET_CONNECTIONS = 256, /* maxnoofIndividualS1ConnectionsToReset */
    SETUP_WAIT_MS = 30000,
    S1_TRANSMISSIONS = 4, /* of Reset and MME Configuration Update */

    MAX_QUEUED_EVENTS = 65536, /* new connections are refused at half of either */
    MAX_QUEUED_BYTES = 64 << 20,
    MAX_SHARD_BATCH = 32,
    MAX_WORKER_EVENTS = 1024, /* in flight, give or take a batch */
    MAX_WORKER_BYTES = 2 << 20,
    BACKGROUND_EVENTS = 512, /* how far sweeps and offloading may fill the queue */
    LINE_GROUP = 64, /* lost connections, or reports of downlink data, that enter it at a time */
    LINE_PATIENCE_MS = 100,
    MAX_WAITING_REPORTS = 65536,
    MAX_WAITING_REPORT_SIZE = 512,
    EVENT_LIFETIME_MS = 30000,
    RETRY_MS = 100,
    POLL_MS = 250,
    SILENCE_MS = 1000,
    RESULT_WAIT_MS = 5000, /* for a worker that answers other things */
    SUSPECT_DEATHS = 2,
    POISON_DEATHS = 3, /* further ones, alone */

    LEAST_OFFLOAD_RATE = 500, /* connections a second, as the frontend leaves */
    HEIR_WAIT_MS = 1500,  /* for news of an MME that has just got its eNodeBs: three heartbeats */
    LEAVE_STEP_MS = 1000, /* for the new weight, the last events, and SCTP's shutdown */

    MAX_CENTRE_ASSOCIATIONS = 32,
    MAX_WARNING_NOTICE_BYTES = 256 << 10, /* of PWS indications for other MMEs, in one batch */
    MAX_WARNING_DELIVERIES = 256,         /* beyond these, the oldest is forgotten */
    WARNING_ANSWER_MS = 5000,             /* for eNodeBs */
    WARNING_MEMORY_MS = 15000, /* for the other MMEs' reports, and the operator's questions */

    MAX_PFCP_IN_FLIGHT = 128,
    MAX_PFCP_WAITING_BYTES = 16 << 20,
    PFCP_TRANSMISSIONS = 4,
    PFCP_SETUP_MS = 100,
    PFCP_HEARTBEAT_MS = 500,
    PFCP_MISSED_HEARTBEATS = 6,

    MAX_GTP_REQUESTS = 65536,       /* of ours, unanswered */
    MAX_GTP_REPLIES = 131072,       /* kept for duplicates */
    MAX_GTP_SHELF_BYTES = 64 << 20, /* for each of the two */
    MAX_GTP_PAYLOAD = 17 << 10,     /* the largest message, with its peer and Recovery */
    GTP_REPLY_MS = 30000,
    MAX_SWEPT_RESTARTS = 4, /* in one sweep */

    MAX_DIAMETER_REQUESTS = 16384, /* unanswered, in each direction */
    MAX_DIAMETER_QUEUE = 4096,     /* messages between the loop and freeDiameter, likewise */
    MAX_DIAMETER_BYTES = 64 << 20, /* of peers' requests, and of the answers that wait */
    MAX_DIAMETER_RESETS = 16,
    DIAMETER_SERVE_MS = 10000,    /* for workers to answer, or twice `answer` if that is more */
    DIAMETER_FAILOVER_MS = 50000, /* after which a request goes to no further peer */
    DIAMETER_SHUN_MS = 10000,     /* for which a silent peer is tried last */
    DIAMETER_STOP_MS = 2000,

    MAX_RADIUS_REQUESTS = 16384, /* unanswered */
    RADIUS_SHUN_MS = 30000,      /* for which a silent server is tried last */
};
