#include "workers/sgw/context.h"

enum { TEIDS_IN_BLOCK = 16, SERIALS = 1 << 13 };

static const struct field session_fields[] = {
    NUMBER(1, struct sgw_session, lbi),
    NUMBER(2, struct sgw_session, serial),
    NUMBER(3, struct sgw_session, notifies),
    VIEW(4, struct sgw_session, held),
    NUMBER(5, struct sgw_session, tac),
    BOUNDED(6, struct sgw_session, sgw_u, MAX_USERPLANES),
    BOUNDED(7, struct sgw_session, pgw_u, MAX_USERPLANES),
};
static const struct schema session_schema = SCHEMA(struct sgw_session, session_fields);

static const struct field bearer_fields[] = {
    NUMBER(1, struct sgw_bearer, lbi),
    NUMBER(2, struct sgw_bearer, reference),
    NUMBER(3, struct sgw_bearer, ebi),
    NUMBER(4, struct sgw_bearer, teid),
    STRUCT(5, struct sgw_bearer, enb, tunnel_schema),
    NUMBER(6, struct sgw_bearer, s5_teid),
};
static const struct schema bearer_schema = SCHEMA(struct sgw_bearer, bearer_fields);

static const struct field ue_fields[] = {
    NUMBER(1, struct sgw_ue, teid_block),
    NUMBER(2, struct sgw_ue, next_teid),
    NUMBER(3, struct sgw_ue, next_serial),
    NUMBER(4, struct sgw_ue, discards),
    NUMBER(5, struct sgw_ue, owes_release_response),
    SLOTS(6, struct sgw_ue, sessions, session_schema),
    SLOTS(7, struct sgw_ue, bearers, bearer_schema),
};
const struct schema sgw_ue_schema = SCHEMA(struct sgw_ue, ue_fields);

struct sgw_session *sgw_session_of(struct sgw_ue *ue, uint8_t lbi)
{
    FOR_EACH (session, ue->sessions)
        if (lbi && session->lbi == lbi)
            return session;
    return NULL;
}

static uint16_t fresh_serial(struct sgw_ue *ue)
{
    for (;;) {
        uint16_t serial = ue->next_serial++ % SERIALS;
        bool taken = serial == 0;

        FOR_EACH (session, ue->sessions)
            taken |= session->serial == serial;
        if (!taken)
            return serial;
    }
}

struct sgw_session *sgw_session_add(struct step *step, struct sgw_ue *ue, uint8_t lbi)
{
    if (!ue->teid_block) {
        /* If another subscriber has it, the commit fails and the step runs again. */
        ue->teid_block = 2 * (1 + step_random(step) % (TEID_BLOCKS / 2 - 1));
        ue->next_serial = (uint16_t)step_random(step);
    }
    FOR_EACH (session, ue->sessions) {
        if (!session->lbi) {
            *session = (struct sgw_session){.lbi = lbi, .serial = fresh_serial(ue)};
            return session;
        }
    }
    return NULL;
}

void sgw_session_remove(struct sgw_ue *ue, struct sgw_session *session)
{
    FOR_EACH (bearer, ue->bearers)
        if (bearer->lbi == session->lbi)
            *bearer = (struct sgw_bearer){0};
    *session = (struct sgw_session){0};
}

struct sgw_bearer *sgw_bearer_of(struct sgw_ue *ue, uint8_t lbi, uint8_t reference)
{
    FOR_EACH (bearer, ue->bearers)
        if (lbi && bearer->lbi == lbi && bearer->reference == reference)
            return bearer;
    return NULL;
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

struct sgw_bearer *sgw_bearer_add(struct step *step, struct sgw_ue *ue, uint8_t lbi,
                                  uint8_t reference)
{
    FOR_EACH (bearer, ue->bearers) {
        if (!bearer->lbi) {
            *bearer = (struct sgw_bearer){
                .lbi = lbi, .reference = reference, .teid = fresh_teid(step, ue, ue->teid_block)};
            bearer->s5_teid = fresh_teid(step, ue, ue->teid_block + 1);
            ue->next_teid++;
            return bearer;
        }
    }
    return NULL;
}
