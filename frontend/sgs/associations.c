#include "frontend/sgs/associations.h"

#include "common/base/counter.h"
#include "common/wire/sgsap.h"

COUNTER(sgs_associations_opened, "SCTP associations to an MSC that came up");

enum { RECONNECT_MS = 1000 };

static size_t place_of(const struct sgs_associations *all, const struct msc_link *link)
{
    return (size_t)(link - all->links);
}

/* Once for each outage. */
static void complain(const struct sgs_associations *all, struct msc_link *link, const char *reason)
{
    if (!link->has_complained)
        log_warning("no association to the MSC at %s: %s",
                    ip_text(&all->config->mscs[place_of(all, link)].address).text, reason);
    link->has_complained = true;
}

static void on_up(void *context, struct sctp_association *association)
{
    struct sgs_associations *all = context;
    struct msc_link *link = association->owner;

    /* After the peer's restart, the link connects anew. */
    if (!link) {
        sctp_association_abort(association);
        return;
    }
    log_info("connected to the MSC at %s", ip_text(&association->peer).text);
    sgs_associations_opened.value++;
    link->is_up = true;
    link->has_complained = false;
    frontend_sgs_see(all->stir(all->context), place_of(all, link), true);
}

static void on_down(void *context, struct sctp_association *association, const char *reason)
{
    struct sgs_associations *all = context;
    struct msc_link *link = association->owner;

    if (!link)
        return;
    complain(all, link, reason);
    link->association = NULL;
    link->is_up = false;
    frontend_sgs_see(all->stir(all->context), place_of(all, link), false);
}

static void on_message(void *context, struct sctp_association *association,
                       const struct sctp_message *message)
{
    struct sgs_associations *all = context;

    if (association->owner)
        frontend_sgs_receive(all->stir(all->context), place_of(all, association->owner),
                             message->payload);
}

static bool send_pdu(void *context, size_t msc, struct bytes pdu)
{
    const struct msc_link *link = &((struct sgs_associations *)context)->links[msc];

    return link->is_up &&
           sctp_association_send(link->association, 0, SGSAP_PPID, pdu) == SCTP_SEND_QUEUED;
}

bool sgs_associations_open(struct sgs_associations *all, struct event_base *loop)
{
    struct sctp_setup setup = {loop, all->config->sctp, {on_up, on_down, on_message, NULL}, all};
    struct sctp_error error;

    if (!all->config->msc_count || !config_runs(all->config, FUNCTION_MME))
        return true;
    all->sctp = sctp_endpoint_client(&setup, &error);
    if (all->sctp)
        frontend_sgs_attach(all->stir(all->context), send_pdu, all);
    else
        log_error("%s", error.text);
    return all->sctp;
}

void sgs_associations_tend(struct sgs_associations *all, uint64_t now_ms)
{
    for (size_t i = 0; all->sctp && i < all->config->msc_count; i++) {
        const struct msc_config *msc = &all->config->mscs[i];
        struct msc_link *link = &all->links[i];
        struct sctp_error error;

        if (link->association || now_ms < link->connect_at)
            continue;
        link->connect_at = now_ms + RECONNECT_MS;
        link->association =
            sctp_endpoint_connect(all->sctp, msc->local_address.size ? &msc->local_address : NULL,
                                  &msc->address, msc->port, &error);
        if (link->association)
            link->association->owner = link;
        else
            complain(all, link, error.text);
    }
}

void sgs_associations_close(struct sgs_associations *all)
{
    if (all->sctp)
        sctp_endpoint_close(all->sctp);
    all->sctp = NULL;
    FOR_EACH (link, all->links)
        *link = (struct msc_link){0};
}
