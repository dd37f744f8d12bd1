/*
 * In a cluster, the pools' node and a record's node can roll back apart, and then disagree about
 * who has an address. So after every change of an epoch, each record asserts its leases, and each
 * lease that its owner's record does not hold is put in doubt. The same goes for the directory.
 */
#pragma once

#include "store/records.h"

enum { MAX_AUDITED_LEASES = 80 };

/* Lists the leases that a record holds, and gives their number; or -1 if it is unreadable. */
typedef int lease_lister(void *context, struct bytes record, struct lease *leases);

/* False if the record is unreadable. */
typedef bool alias_lister(void *context, struct bytes record, struct aliases *aliases);

struct audit;

struct audit *audit_open(struct store *store, lease_lister *list, alias_lister *list_aliases,
                         void *context);
/* Close the store first. */
void audit_close(struct audit *audit);
/* Starts an audit if one is needed, also after one that has failed. Call it every so often. */
void audit_tend(struct audit *audit, uint64_t now_ms);
