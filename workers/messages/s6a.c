#include "workers/messages/s6a.h"

#include <strings.h>

#include "common/wire/nas/emm.h"

static const struct field node_fields[] = {
    VIEW(1, struct s6a_node, host),
    VIEW(2, struct s6a_node, realm),
};
const struct schema s6a_node_schema = VALUE_SCHEMA(struct s6a_node, node_fields);

static const struct field envelope_fields[] = {
    VIEW(1, struct s6a_envelope, request),
    NUMBER(2, struct s6a_envelope, argument),
    NUMBER(3, struct s6a_envelope, frontend),
};
const struct schema s6a_envelope_schema = VALUE_SCHEMA(struct s6a_envelope, envelope_fields);

static const struct field fix_fields[] = {
    NUMBER(1, struct location_fix, at_ms),
    STRUCT(2, struct location_fix, tai, tai_schema),
    STRUCT(3, struct location_fix, ecgi, ecgi_schema),
    NUMBER(4, struct location_fix, is_current),
};
const struct schema location_fix_schema = VALUE_SCHEMA(struct location_fix, fix_fields);

enum route s6a_route(enum s6a_type type)
{
    bool is_answer = s6a_is_answer(type);

    if (type == S13_IDENTITY_CHECK_REQUEST || type == S13_IDENTITY_CHECK_ANSWER)
        return is_answer ? S13_TO_MME : S13_TO_EIR;
    if (type < S6A_CANCEL_LOCATION_REQUEST)
        return is_answer ? S6A_TO_MME : S6A_TO_HSS;
    return is_answer ? S6A_TO_HSS : S6A_TO_MME;
}

void s6a_answer(struct step *step, const struct s6a_message *request, struct s6a_message *answer)
{
    answer->type = request->type + 1;
    answer->to = request->from;
    answer->envelope = request->envelope;
    s6a_send(step, s6a_route(answer->type), answer);
}

bool s6a_same_name(struct bytes a, struct bytes b)
{
    return a.size == b.size &&
           (!a.size || strncasecmp((const char *)a.data, (const char *)b.data, a.size) == 0);
}

const char *s6a_result_text(enum s6a_result result)
{
    static const char *const texts[] = {
        [S6A_SUCCESS] = "success",
        [S6A_USER_UNKNOWN] = "there is no such subscriber",
        [S6A_AUTHORIZATION_REJECTED] = "the HSS does not authorise the request",
        [S6A_UNABLE_TO_COMPLY] = "the peer is unable to comply",
        [S6A_NO_ANSWER] = "the peer does not answer",
        [S6A_NO_VECTORS] = "the HSS has no vector",
        [S6A_NO_EPS_SUBSCRIPTION] = "there is no subscription to EPS",
        [S6A_NO_PACKET_SUBSCRIPTION] = "there is no subscription to packet services",
        [S6A_RAT_NOT_ALLOWED] = "the subscriber may not use E-UTRAN",
        [S6A_ROAMING_NOT_ALLOWED] = "the subscriber may not roam in this network",
        [S6A_ROAMING_APNS_BARRED] = "its APNs are barred while it roams",
        [S6A_ALL_APNS_BARRED] = "the subscriber is barred",
        [S6A_UNKNOWN_SERVING_NODE] = "the HSS has another MME for the subscriber",
        [S13_EQUIPMENT_UNKNOWN] = "the equipment is unknown",
    };

    return texts[result];
}

uint8_t s6a_emm_cause(const struct step *step, enum s6a_result result)
{
    const struct reject_causes *causes = &step->config->causes;

    switch (result) {
    case S6A_SUCCESS:
        return 0;
    case S6A_USER_UNKNOWN:
        return causes->unknown_subscriber;
    case S6A_NO_EPS_SUBSCRIPTION:
    case S6A_AUTHORIZATION_REJECTED:
        return EMM_CAUSE_NO_SUITABLE_CELLS;
    case S6A_NO_PACKET_SUBSCRIPTION:
        return EMM_CAUSE_EPS_NOT_ALLOWED;
    case S6A_RAT_NOT_ALLOWED:
        return causes->forbidden_area;
    case S6A_ROAMING_NOT_ALLOWED:
        return causes->roaming_not_allowed;
    case S6A_ROAMING_APNS_BARRED:
        return EMM_CAUSE_EPS_NOT_ALLOWED_IN_PLMN;
    case S6A_ALL_APNS_BARRED:
        return causes->barred;
    default:
        return causes->hss_unavailable;
    }
}
