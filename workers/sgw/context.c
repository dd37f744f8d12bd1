#include "workers/sgw/context.h"

#include "workers/selection/userplanes.h"

enum { TEIDS_IN_BLOCK = 16 };

const struct sgw_session *sgw_find_session(const struct sgw_ue *ue, uint8_t lbi)
{
    FOR_EACH (session, ue->sessions)
        if (lbi && session->lbi == lbi)
            return session;
    return NULL;
}

struct sgw_session *sgw_session_of(struct sgw_ue *ue, uint8_t lbi)
{
    return (struct sgw_session *)sgw_find_session(ue, lbi);
}

static uint16_t fresh_serial(struct step *step, struct sgw_ue *ue)
{
    for (;;) {
        uint16_t serial = gateway_next_serial(step, &ue->last_serial, SERIALS_OF_SGW + ue->index);
        bool taken = serial == ue->forwarding.serial;

        FOR_EACH (session, ue->sessions)
            taken |= session->serial == serial;
        if (!taken)
            return serial;
    }
}

struct sgw_session *sgw_session_add(struct step *step, struct sgw_ue *ue, uint8_t lbi)
{
    FOR_EACH (session, ue->sessions) {
        if (!session->lbi) {
            *session = (struct sgw_session){.lbi = lbi, .serial = fresh_serial(step, ue)};
            return session;
        }
    }
    return NULL;
}

void sgw_start_forwarding(struct step *step, struct sgw_ue *ue)
{
    ue->forwarding = (struct sgw_forwarding){.serial = fresh_serial(step, ue),
                                             .teid_block = gateway_new_teid_block(step)};
}

void sgw_session_remove(struct sgw_ue *ue, struct sgw_session *session)
{
    FOR_EACH (bearer, ue->bearers)
        if (bearer->lbi == session->lbi)
            *bearer = (struct sgw_bearer){0};
    *session = (struct sgw_session){0};
}

struct sgw_bearer *sgw_bearer_of(struct sgw_ue *ue, uint8_t ebi)
{
    FOR_EACH (bearer, ue->bearers)
        if (ebi && bearer->ebi == ebi)
            return bearer;
    return NULL;
}

struct sgw_bearer *sgw_bearer_add(struct sgw_ue *ue, uint8_t lbi, const struct bearer_qos *qos)
{
    FOR_EACH (bearer, ue->bearers) {
        if (!bearer->lbi) {
            *bearer = (struct sgw_bearer){.lbi = lbi, .qos = without_rates(qos)};
            return bearer;
        }
    }
    return NULL;
}

bool sgw_choose_node(struct step *step, struct sgw_session *session, const struct tunnel *pgw)
{
    const struct userplane_config *pgw_u =
        is_local(&session->pgw) ? userplane_at(step->config, &pgw->address) : NULL;
    const struct userplane_config *node = select_sgw_u(step, pgw_u, session->tac);

    session->node = node ? node->id : 0;
    session->shares_node = node && node == pgw_u;
    return node != NULL;
}

/* In rotation, so that a late packet of a deleted bearer does not enter a new one. */
static uint32_t fresh_teid(const struct step *step, struct sgw_ue *ue, uint32_t block)
{
    for (;;) {
        uint32_t teid =
            teid_make(step->identifiers, step->subject, block, ue->next_teid % TEIDS_IN_BLOCK);
        bool taken = false;

        FOR_EACH (bearer, ue->bearers)
            taken |= bearer->teid == teid || bearer->s5_teid == teid;
        if (!taken)
            return teid;
        ue->next_teid++;
    }
}

void sgw_give_teids(struct step *step, struct sgw_ue *ue, const struct sgw_session *session,
                    struct sgw_bearer *bearer)
{
    if (session->shares_node) {
        bearer->teid = bearer->pgw.teid;
        return;
    }
    if (!ue->teid_block)
        ue->teid_block = gateway_new_teid_block(step);
    bearer->teid = fresh_teid(step, ue, ue->teid_block);
    bearer->s5_teid = fresh_teid(step, ue, ue->teid_block + 1);
    ue->next_teid++;
}

static struct gtp_message addressed(const struct sgw_ue *ue, const struct tunnel *to,
                                    const struct gtp_message *message)
{
    struct gtp_message copy = *message;

    copy.to = *to;
    copy.from = (struct tunnel){.teid = ue->index};
    copy.silent = false;
    return copy;
}

void sgw_hold(struct step *step, const struct sgw_ue *ue, struct sgw_session *session,
              enum route route, const struct gtp_message *message)
{
    struct gtp_message copy =
        addressed(ue, route == S11_TO_MME ? &ue->mme : &session->pgw, message);

    gateway_hold(step, &session->held, route, &copy);
}

void sgw_tell_mme(struct step *step, const struct sgw_ue *ue, struct sgw_session *session,
                  const struct gtp_message *message)
{
    struct gtp_message copy = addressed(ue, &ue->mme, message);

    if (session && session->held.size)
        gateway_hold(step, &session->held, S11_TO_MME, &copy);
    else
        gtp_send(step, S11_TO_MME, &copy);
}

void sgw_tell_pgw(struct step *step, const struct sgw_ue *ue, const struct sgw_session *session,
                  const struct gtp_message *message)
{
    struct gtp_message copy = addressed(ue, &session->pgw, message);

    copy.lbi = session->lbi;
    gtp_send(step, S5_TO_PGW, &copy);
}
