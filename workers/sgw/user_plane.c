/* Messages that wait for the user plane, and what happens when it follows, refuses or is silent. */
#include "common/config/userplanes.h"
#include "workers/sgw/context.h"

void sgw_hold(struct step *step, struct sgw_session *session, const struct sgw_bearer *bearer,
              const struct gtp_message *message)
{
    struct gtp_message with_tunnel = *message;
    const struct userplane_config *node = config_find_userplane(step->config, session->sgw_u);

    if (node)
        with_tunnel.tunnel = (struct tunnel){node->advertised_address, bearer->teid};

    struct bytes packed = step_pack(step, &gtp_message_schema, &with_tunnel);
    size_t size = session->held.size + 2 + packed.size;
    struct writer held = {.data = arena_take(step->arena, size), .capacity = size};

    write_bytes(&held, session->held);
    write_u16(&held, (uint16_t)packed.size);
    write_bytes(&held, packed);
    session->held = written(&held);
}

static bool next_held(struct reader *held, struct gtp_message *message)
{
    return held->left &&
           schema_read(read_bytes(held, read_u16(held)), &gtp_message_schema, message);
}

void sgw_session_in_place(struct step *step, struct sgw_session *session)
{
    struct reader held = reader_of(session->held);

    for (struct gtp_message message; next_held(&held, &message);)
        gtp_send(step, S11_TO_MME, &message);
    session->held = (struct bytes){0};
}

void sgw_all_in_place(struct step *step, struct sgw_ue *ue)
{
    if (ue->owes_release_response)
        gtp_send(step, S11_TO_MME,
                 &(struct gtp_message){.type = GTP_RELEASE_ACCESS_BEARERS_RESPONSE});
    ue->owes_release_response = false;
    FOR_EACH (session, ue->sessions)
        if (session->lbi)
            return;
    /* Only now may another subscriber have its TEIDs. */
    if (ue->teid_block)
        *ue = (struct sgw_ue){0};
}

/* False if the MME already has the session. */
static bool fail_creation(struct step *step, struct sgw_ue *ue, struct sgw_session *session)
{
    struct reader held = reader_of(session->held);
    struct gtp_message first;

    if (!next_held(&held, &first) || first.type != GTP_CREATE_SESSION_RESPONSE)
        return false;
    gtp_send(step, S5_TO_PGW,
             &(struct gtp_message){.type = GTP_DELETE_SESSION_REQUEST, .lbi = session->lbi});
    gtp_send(step, S11_TO_MME,
             &(struct gtp_message){.type = GTP_CREATE_SESSION_RESPONSE,
                                   .cause = GTP_SYSTEM_FAILURE,
                                   .lbi = session->lbi});
    sgw_session_remove(ue, session);
    return true;
}

void sgw_session_refused(struct step *step, struct sgw_ue *ue, struct sgw_session *session)
{
    if (!fail_creation(step, ue, session))
        gtp_send(step, S11_TO_MME,
                 &(struct gtp_message){
                     .type = GTP_DELETE_BEARER_REQUEST, .lbi = session->lbi, .ebi = session->lbi});
}

void sgw_vacate(struct step *step, struct sgw_ue *ue)
{
    FOR_EACH (session, ue->sessions)
        if (session->lbi &&
            step->drained_userplanes & (1U << session->sgw_u | 1U << session->pgw_u))
            sgw_session_refused(step, ue, session);
}

/* Sessions that are up outlast the silence: the user plane is rebuilt when it returns. */
void sgw_user_plane_silent(struct step *step, struct sgw_ue *ue)
{
    FOR_EACH (session, ue->sessions)
        fail_creation(step, ue, session);
}
