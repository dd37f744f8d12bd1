/*
 * The fast path, as the rest of the user plane sees it. It is a copy of the sessions' rules in the
 * kernel, where a program forwards what it can. Whatever is missing from the copy reaches the
 * daemon, so no call here can fail. Token buckets and usage totals are in memory that both share.
 *
 * The copy outlives the daemon. The next one finds its sessions as orphans, which go on
 * forwarding until the control plane establishes them again, or for FAST_ORPHAN_MS.
 */
#pragma once

#include "userplane/session.h"

enum { FAST_ORPHAN_MS = 60000 };

struct fast;

struct fast_status {
    const char *path; /* "xdp", "tc" or "off" */
    struct label reason;
    size_t orphans;
    struct label pins; /* their directory; empty for none */
};

/* `tun` is the SGi device. NULL, with the reason in `status`, when there is to be no fast path. */
struct fast *fast_open(const struct config *config, int tun, struct fast_status *status);
/* Leaves nothing in the kernel. From here on, a `fast` of NULL makes a call do nothing. */
void fast_close(struct fast *fast);
/* In place of that: leaves all of it forwarding, for the next daemon. */
void fast_leave(struct fast *fast);
/* Also adds what the program has counted to the process's counters. */
void fast_refresh_status(struct fast *fast, struct fast_status *status);
/* Takes the pools from the configuration again. */
void fast_reload(struct fast *fast);
/* Follows routes and IPsec policies, and removes orphans when their time is up. */
void fast_advance(struct fast *fast, uint64_t now_ms);

/* Orphans of a control plane with another recovery time stamp are removed. */
void fast_associate(struct fast *fast, uint32_t peer_recovery_time);
bool fast_has_orphan(const struct fast *fast, uint64_t seid);
/* Gives a session that has no rules yet the URRs of its orphan. */
void fast_recall(struct fast *fast, struct session *session);

/*
 * Before `next` replaces the session's rules: forwards by them, and points their QERs and URRs at
 * shared memory. The totals of URRs that end stand still from now on. For an establishment, which
 * `replaces`, a URR with the id of an old one takes over its totals.
 */
void fast_install(struct fast *fast, const struct session *session, struct rules *next,
                  bool replaces);
/* Copies the session's rules again, after a change to its APN. */
void fast_refresh(struct fast *fast, const struct session *session);
/* After any change to the session's URRs: notes them for the program and for the next daemon. */
void fast_keep(struct fast *fast, const struct session *session);
/* The session's totals stand still, and can be read until the next fast_install. */
void fast_remove(struct fast *fast, uint64_t seid);
/* A session whose usage has reached a URR's `review_at_bytes`. False when there is none. */
bool fast_next_review(struct fast *fast, uint64_t *seid);

/*
 * After buffering, a session's downlink stays with the daemon so that nothing overtakes. This
 * gives it back to the program if `is_idle`: no packet waits in the daemon or for it. True when it
 * should be called again soon.
 */
bool fast_catch_up(struct fast *fast, bool (*is_idle)(void *context), void *context,
                   uint64_t now_ms);
