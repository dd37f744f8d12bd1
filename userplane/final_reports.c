/*
 * The last reports of URRs that have ended. They travel in a response, which may be lost, so they
 * are kept for a while. A Modification is answered with those that it caused; an Establishment or
 * a Deletion with all that its SEID has. The control plane knows a repeat by its UR-SEQN.
 */
#include <stdlib.h>

#include "userplane/state.h"

struct final_report {
    STAILQ_ENTRY(final_report) by_age;
    struct final_report *next; /* of the same SEID */
    uint64_t seid;
    uint64_t expires_ms;
    uint32_t request_sequence;
    struct pfcp_usage_report report;
};

void final_reports_add(struct gateway *gateway, uint64_t seid, const struct pfcp_message *request,
                       const struct pfcp_usage_report *report)
{
    struct final_report *first = map_get(&gateway->final_reports, seid);
    struct final_report *added = must_alloc(sizeof *added);
    struct final_report **end = &first;
    size_t count = 0;

    *added = (struct final_report){.seid = seid,
                                   .expires_ms = gateway->now_ms + FINAL_REPORT_MS,
                                   .request_sequence = request->sequence,
                                   .report = *report};
    STAILQ_INSERT_TAIL(&gateway->final_reports_by_age, added, by_age);
    for (; *end; end = &(*end)->next)
        count++;
    *end = added;
    map_put(&gateway->final_reports, seid, count < PFCP_MAX_USAGE_REPORTS ? first : first->next);
}

struct pfcp_usage_reports final_reports_for(struct gateway *gateway, uint64_t seid,
                                            const struct pfcp_message *request)
{
    size_t count = 0;

    for (const struct final_report *each = map_get(&gateway->final_reports, seid); each;
         each = each->next)
        if (request->type != PFCP_SESSION_MODIFICATION_REQUEST ||
            request->sequence == each->request_sequence)
            gateway->response_reports[count++] = each->report;
    return (struct pfcp_usage_reports){gateway->response_reports, count};
}

void final_reports_forget(struct gateway *gateway, uint64_t seid)
{
    map_remove(&gateway->final_reports, seid);
}

void final_reports_expire(struct gateway *gateway, uint64_t now_ms)
{
    struct final_report *oldest;

    while ((oldest = STAILQ_FIRST(&gateway->final_reports_by_age)) &&
           oldest->expires_ms <= now_ms) {
        if (map_get(&gateway->final_reports, oldest->seid) == oldest) {
            map_remove(&gateway->final_reports, oldest->seid);
            if (oldest->next)
                map_put(&gateway->final_reports, oldest->seid, oldest->next);
        }
        STAILQ_REMOVE_HEAD(&gateway->final_reports_by_age, by_age);
        free(oldest);
    }
}
