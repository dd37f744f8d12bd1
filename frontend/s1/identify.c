/*
 * Whom an Initial UE Message claims to be from. That only picks a shard and a record to look at:
 * nothing here is authenticated.
 */
#include "common/config/nodes.h"
#include "common/crypto/nas_security.h"
#include "common/wire/nas/emm.h"
#include "frontend/state.h"

/* 0 when the message names nobody whom we could know. */
static subject_t nas_subject(const struct frontend *frontend, struct bytes pdu)
{
    struct emm_message message;

    if (!emm_decode(nas_peek(pdu).plain, NAS_UPLINK, &message))
        return 0;
    if (message.imsi && (message.type == EMM_ATTACH_REQUEST || message.type == EMM_DETACH_REQUEST))
        return message.imsi;
    if (config_is_own_guti(frontend->config, &message.guti))
        return subject_of_m_tmsi(&frontend->key, message.guti.m_tmsi);
    if (config_is_own_guti(frontend->config, &message.additional_guti))
        return subject_of_m_tmsi(&frontend->key, message.additional_guti.m_tmsi);
    return 0;
}

subject_t s1_initial_subject(const struct frontend *frontend, const struct s1ap_message *message,
                             struct connection connection)
{
    subject_t subject = nas_subject(frontend, message->nas);

    if (subject)
        return subject;
    if (message->has_s_tmsi)
        return subject_of_m_tmsi(&frontend->key, message->s_tmsi.m_tmsi);
    return subject_of_stranger(connection.mme_ue_id % SHARD_COUNT, connection);
}
