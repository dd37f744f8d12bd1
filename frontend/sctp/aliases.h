/*
 * Usrsctp searches its addresses one by one for every packet. So it is shown a single address, and
 * each real path appears to it as a port there: the path's alias.
 *
 * Any packet from a new path gets an alias, which is held only once it has an association. The
 * others are reused in turn, so peers that send only INITs cost a bounded amount of memory.
 */
#pragma once

#include "common/base/map.h"
#include "frontend/sctp/paths.h"

enum { ALIAS_COUNT = 16384 };

struct alias {
    struct sctp_path path; /* the first */
    struct paths paths;
    bool held;
    uint32_t tag;                    /* the verification tag that the peer sends, once it is up */
    uint32_t id;                     /* usrsctp's number for the association, while held */
    struct association *association; /* NULL once released */
};

struct aliases {
    uint64_t salt; /* so that a peer cannot choose colliding paths */
    size_t next;
    struct map by_path;
    struct map by_tag;
    struct alias all[ALIAS_COUNT];
};

struct alias *aliases_find(struct aliases *aliases, const struct sctp_path *path);
/* For a multi-homed peer, whose packets may come from another of its addresses. */
struct alias *aliases_find_by_tag(struct aliases *aliases, const struct sctp_path *path,
                                  uint32_t tag);
/* NULL when all are held. */
struct alias *aliases_add(struct aliases *aliases, const struct sctp_path *path);
void aliases_set_tag(struct aliases *aliases, struct alias *alias, uint32_t tag);
void aliases_remove(struct aliases *aliases, struct alias *alias);
void aliases_free(struct aliases *aliases);

static inline uint16_t alias_port(const struct aliases *aliases, const struct alias *alias)
{
    return (uint16_t)(alias - aliases->all + 1);
}

/* NULL when the port stands for no path. */
static inline struct alias *alias_at(struct aliases *aliases, uint32_t port)
{
    bool used = port >= 1 && port <= ALIAS_COUNT && aliases->all[port - 1].path.peer.size;

    return used ? &aliases->all[port - 1] : NULL;
}
