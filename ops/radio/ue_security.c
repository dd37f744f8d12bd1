/*
 * Identification, authentication and security mode control (TS 24.301 5.4.2 to 5.4.4), and the
 * check of what the eNodeB is given (TS 33.401 7.2.6). Beside its current context the UE has one
 * spare: first the product of authentication, and after Security Mode Command the one replaced.
 */
#include <inttypes.h>

#include "ops/radio/ue_private.h"

enum { EXTENDED_PCO_OCTET = 5, EXTENDED_PCO_BIT = 0x80 }; /* 9.9.3.34, octet 8 */

struct bytes ue_network_capability(const struct radio_ue *ue,
                                   uint8_t out[MAX_UE_NETWORK_CAPABILITY])
{
    const struct ue_settings *settings = &ue->settings;
    size_t size = min_u64(2 + settings->more_capability.size, MAX_UE_NETWORK_CAPABILITY);

    memset(out, 0, MAX_UE_NETWORK_CAPABILITY);
    out[0] = settings->ciphering;
    out[1] = settings->integrity;
    if (size > 2)
        memcpy(out + 2, settings->more_capability.data, size - 2);
    if (settings->pdn.extended_pco) {
        out[EXTENDED_PCO_OCTET] |= EXTENDED_PCO_BIT;
        size = max_u64(size, EXTENDED_PCO_OCTET + 1);
    }
    return (struct bytes){out, size};
}

void ue_on_identity_request(struct radio_ue *ue, const struct emm_message *message)
{
    struct emm_message response = {.type = EMM_IDENTITY_RESPONSE};

    if (message->identity_type == IDENTITY_IMSI)
        response.imsi = ue_sim_imsi(ue);
    else if (message->identity_type == IDENTITY_IMEISV)
        response.imeisv = ue->settings.imeisv;
    else if (message->identity_type == IDENTITY_IMEI)
        response.imei = ue_imei(ue);
    ue->count.identifications++;
    ue_send_emm(ue, &response);
}

static void send_failure(struct radio_ue *ue, uint8_t cause, struct bytes auts)
{
    ue->private->res_is_stored = false;
    ue_send_emm(ue, &(struct emm_message){
                        .type = EMM_AUTHENTICATION_FAILURE, .cause = cause, .auts = auts});
}

/* A SIM that is ahead is no fault of the network's, nor is a vector whose answer it never got. */
static void resynchronise(struct radio_ue *ue, const uint8_t *rand, uint64_t sqn, bool same_rand)
{
    struct ue_private *own = ue->private;
    uint8_t auts[AKA_AUTS_SIZE];

    if (same_rand ? own->rand_is_spent : own->sent_auts || (sqn && sqn <= own->network_sqn))
        ue_violation(ue, VIOLATION_SQN, "SQN %" PRIu64 " %s", sqn,
                     own->sent_auts ? "is stale after a resynchronisation" : "has been used");
    memcpy(own->rand, rand, AKA_RAND_SIZE);
    own->rand_is_spent = false;
    own->sent_auts = true;
    ue->count.resynchronisations++;
    usim_make_auts(&ue->keys, rand, ue->sqn, auts);
    send_failure(ue, EMM_CAUSE_SYNCH_FAILURE, BYTES_OF(auts));
}

/* False when it has answered with a failure. */
static bool run_usim(struct radio_ue *ue, const struct emm_message *request, bool same_rand)
{
    struct ue_private *own = ue->private;
    struct usim_answer answer;
    enum usim_verdict verdict = usim_check_autn(&ue->keys, request->rand.data, request->autn.data,
                                                enb_tai_for(ue->enb, ue).plmn, &answer);

    if (ue->faults.wrong_key || verdict != USIM_ACCEPTED) {
        bool not_for_eps = verdict == USIM_NOT_FOR_EPS;

        if (!ue->faults.wrong_key)
            ue_violation(ue, VIOLATION_AUTN, "an AUTN with %s",
                         not_for_eps ? "no separation bit" : "a wrong MAC");
        send_failure(
            ue, not_for_eps ? EMM_CAUSE_NON_EPS_AUTHENTICATION_UNACCEPTABLE : EMM_CAUSE_MAC_FAILURE,
            (struct bytes){0});
        return false;
    }
    if (answer.sqn <= ue->sqn) {
        resynchronise(ue, request->rand.data, answer.sqn, same_rand);
        return false;
    }
    ue->sqn = own->network_sqn = answer.sqn;
    ue->count.authentications++;
    memcpy(own->rand, request->rand.data, AKA_RAND_SIZE);
    memcpy(own->res, answer.res, AKA_RES_SIZE);
    own->res[0] ^= ue->faults.wrong_response;
    own->res_is_stored = true;
    own->rand_is_spent = own->sent_auts = false;
    own->spare_use = SPARE_FROM_AUTHENTICATION;
    own->spare = (struct nas_security){0};
    memcpy(own->spare.kasme, answer.kasme, KDF_KEY_SIZE);
    return true;
}

void ue_on_authentication_request(struct radio_ue *ue, const struct emm_message *message)
{
    struct ue_private *own = ue->private;
    bool same_rand = bytes_equal(message->rand, BYTES_OF(own->rand));

    /* 5.4.2.2 */
    if (message->ksi >= NAS_KSI_NONE || message->ksi == own->initial_ksi)
        ue_violation(ue, VIOLATION_CONTENTS, "Authentication Request with eKSI %u, which is %s",
                     message->ksi, message->ksi >= NAS_KSI_NONE ? "no native key" : "in use");
    if (!(same_rand && own->res_is_stored) && !run_usim(ue, message, same_rand))
        return;
    own->spare.ksi = message->ksi;
    ue_send_emm(
        ue, &(struct emm_message){.type = EMM_AUTHENTICATION_RESPONSE, .res = BYTES_OF(own->res)});
}

static bool supports(uint8_t algorithms, uint8_t algorithm)
{
    return algorithm < EPS_ALGORITHM_COUNT && algorithms & 0x80 >> algorithm;
}

/* 0, or the cause to reject with. `context` moves past the command's COUNT. */
static uint8_t check_command(struct radio_ue *ue, struct nas_security *context, struct bytes pdu,
                             const struct emm_message *command)
{
    uint8_t plain[MAX_NAS_SIZE];
    uint8_t network[MAX_UE_NETWORK_CAPABILITY];
    uint8_t expected[MAX_UE_SECURITY_CAPABILITY];

    if (!context->is_null && (command->integrity == EPS_ALGORITHM_NULL ||
                              !supports(ue->settings.integrity, command->integrity) ||
                              !supports(ue->settings.ciphering, command->ciphering))) {
        ue_violation(ue, VIOLATION_CAPABILITIES, "Security Mode Command selects EIA%u and EEA%u",
                     command->integrity, command->ciphering);
        return EMM_CAUSE_SECURITY_MODE_REJECTED;
    }
    nas_security_select(context, command->integrity, command->ciphering);

    enum nas_verdict verdict = nas_unprotect(context, NAS_DOWNLINK, pdu, &WRITER_OF(plain), NULL);

    if (verdict != NAS_VERIFIED) {
        ue_violation(ue, verdict == NAS_REPLAYED ? VIOLATION_NAS_COUNT : VIOLATION_MAC,
                     "Security Mode Command with %s",
                     verdict == NAS_REPLAYED ? "a used NAS COUNT" : "a wrong MAC");
        return EMM_CAUSE_SECURITY_MODE_REJECTED;
    }
    if (!bytes_equal(command->replayed_capability,
                     emm_security_capability(ue_network_capability(ue, network),
                                             ue->settings.ms_network_capability, expected))) {
        ue_violation(ue, VIOLATION_CAPABILITIES,
                     "Security Mode Command replays other capabilities");
        return EMM_CAUSE_SECURITY_CAPABILITIES_MISMATCH;
    }
    return 0;
}

/* Nobody tampers with a request here, so a HashMME that differs is the MME's mistake. */
static struct bytes request_to_replay(struct radio_ue *ue, struct bytes hash_mme)
{
    struct bytes request = nas_peek(ue->last_request).plain;
    uint8_t hash[KDF_HASH_MME_SIZE];

    if (!hash_mme.size || (ue->procedure != UE_ATTACH && ue->procedure != UE_TRACKING_AREA_UPDATE))
        return (struct bytes){0};
    kdf_hash_mme(request, hash);
    if (bytes_equal(hash_mme, BYTES_OF(hash)))
        return (struct bytes){0};
    if (!ue->private->exchange)
        ue_violation(ue, VIOLATION_CAPABILITIES, "a HashMME that is not of the UE's request");
    return request;
}

static void take_into_use(struct radio_ue *ue, const struct nas_security *context, bool is_new,
                          const struct emm_message *command)
{
    struct ue_private *own = ue->private;
    bool repeated = !is_new && own->exchange;
    struct emm_message complete = {.type = EMM_SECURITY_MODE_COMPLETE,
                                   .imeisv = command->request_imeisv ? ue->settings.imeisv : 0,
                                   .container = request_to_replay(ue, command->hash_mme)};

    if (is_new || own->spare_use == SPARE_NONE) {
        own->spare = ue->security;
        own->spare_use = ue_has_security(ue) ? SPARE_REPLACED : SPARE_NONE;
    }
    ue->security = *context;
    own->rand_is_spent |= is_new;
    own->res_is_stored = false;
    own->initial_ksi = NAS_KSI_NONE;
    if (!own->exchange)
        own->exchange = EXCHANGE_COMMANDED;
    own->kenb_counts[1] = repeated ? own->kenb_counts[0] : context->uplink_count;
    own->kenb_counts[0] = context->uplink_count;
    ue->count.security_modes++;
    ue_send_emm_as(ue, &complete, SECURITY_HEADER_CIPHERED_NEW);
}

static void send_security_mode_reject(struct radio_ue *ue, uint8_t cause)
{
    ue_send_emm(ue, &(struct emm_message){.type = EMM_SECURITY_MODE_REJECT, .cause = cause});
}

void ue_on_security_mode_command(struct radio_ue *ue, struct bytes pdu, struct bytes plain)
{
    struct ue_private *own = ue->private;
    struct emm_message command;

    if (!emm_decode(plain, NAS_DOWNLINK, &command) || command.type != EMM_SECURITY_MODE_COMMAND) {
        ue_violation(ue, VIOLATION_UNDECODABLE, "no Security Mode Command under its header");
        return;
    }
    if (!ue->registered && !ue->procedure)
        return; /* it has switched off */

    /* 5.4.3.3: only an emergency caller takes the null algorithms, and makes up a key for them. */
    if (ue->settings.pdn.emergency && !command.integrity && !command.ciphering && !command.ksi) {
        own->spare = (struct nas_security){.is_null = true};
        own->spare_use = SPARE_FROM_AUTHENTICATION;
    }

    bool is_new = own->spare_use == SPARE_FROM_AUTHENTICATION && own->spare.ksi == command.ksi;
    struct nas_security *named = is_new ? &own->spare : &ue->security;
    struct nas_security context = *named;

    if (context.ksi != command.ksi || command.ksi == NAS_KSI_NONE) {
        ue_violation(ue, VIOLATION_CONTENTS, "Security Mode Command for the unknown eKSI %u",
                     command.ksi);
        send_security_mode_reject(ue, EMM_CAUSE_SECURITY_MODE_REJECTED);
        return;
    }

    uint8_t cause = check_command(ue, &context, pdu, &command);

    named->downlink_count = context.downlink_count;
    if (ue_overlooks(ue, command.type))
        return;
    if (cause)
        send_security_mode_reject(ue, cause);
    else
        take_into_use(ue, &context, is_new, &command);
}

static bool is_kenb(const struct radio_ue *ue, struct bytes key)
{
    uint8_t expected[KDF_KEY_SIZE];

    FOR_EACH (count, ue->private->kenb_counts) {
        kdf_kenb(ue->security.kasme, *count, expected);
        if (bytes_equal(key, BYTES_OF(expected)))
            return true;
    }
    return false;
}

bool ue_check_access_security(struct radio_ue *ue, const struct s1ap_message *request)
{
    const struct s1ap_security_capabilities *given = &request->security_capabilities;
    const unsigned first_three = 0xe000;
    /* TS 33.401 15.2.2: without keys it must seem to have the null algorithms alone. */
    unsigned ciphering = ue->security.is_null ? 0 : ue->settings.ciphering;
    unsigned integrity = ue->security.is_null ? 0 : ue->settings.integrity;

    if (!ue->registered && !ue->procedure)
        return false; /* it has detached meanwhile */
    if (request->security_key.size && !ue->security.is_null &&
        !is_kenb(ue, request->security_key)) {
        ue_violation(ue, VIOLATION_KENB, "a KeNB that is not of uplink NAS COUNT %u",
                     ue->private->kenb_counts[0]);
        return false;
    }
    if (request->has_security_capabilities && ((given->encryption ^ ciphering << 9) & first_three ||
                                               (given->integrity ^ integrity << 9) & first_three)) {
        ue_violation(ue, VIOLATION_CAPABILITIES, "the eNodeB got other security capabilities");
        return false;
    }
    if (request->security_key.size)
        ue_start_key_chain(ue, request->security_key);
    return true;
}
