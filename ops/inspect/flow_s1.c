/*
 * S1AP and NAS in a call flow. A NAS message is an arrow between UE and MME, which names its
 * carrier. The carrier has an arrow of its own only if it does more than carry.
 */
#include <stdlib.h>

#include "common/crypto/nas_security.h"
#include "common/wire/nas/emm.h"
#include "common/wire/nas/esm.h"
#include "common/wire/s1ap/s1ap.h"
#include "ops/inspect/flow.h"

static void describe_esm(struct detail *detail, const struct esm_message *message)
{
    if (message->cause)
        detail_add(detail, "cause #%u (%s)", message->cause, esm_cause_name(message->cause));
    detail_number(detail, "bearer", message->ebi);
    detail_apn(detail, &message->apn);
    detail_address(detail, "", &message->ipv4);
    detail_qos(detail, &message->qos);
}

static void describe_emm(struct detail *detail, const struct emm_message *message,
                         enum nas_direction direction)
{
    struct esm_message inner;

    if (message->cause)
        detail_add(detail, "cause #%u (%s)", message->cause, emm_cause_name(message->cause));
    if (message->imsi)
        detail_add(detail, "IMSI %s", digits_text(message->imsi).text);
    if (message->imeisv)
        detail_add(detail, "IMEISV %s", digits_text(message->imeisv).text);
    if (message->guti.plmn.mnc_digits)
        detail_add(detail, "GUTI %s-%u-%u-%08x", plmn_text(message->guti.plmn).text,
                   message->guti.mme_group, message->guti.mme_code, message->guti.m_tmsi);
    if (message->type == EMM_SECURITY_MODE_COMMAND)
        detail_add(detail, "EIA%u EEA%u", message->integrity, message->ciphering);
    if (message->type == EMM_TAU_REQUEST && message->update_type == UPDATE_PERIODIC)
        detail_add(detail, "periodic");
    if (message->switch_off)
        detail_add(detail, "switch off");
    if (message->esm.size && esm_decode(message->esm, direction, &inner)) {
        detail_add(detail, "%s", esm_type_name(inner.type));
        describe_esm(detail, &inner);
    }
}

/* Returns the message's name. */
static const char *describe_nas(struct detail *detail, struct bytes pdu, uint8_t flags)
{
    enum nas_direction direction = flags & ENTRY_INBOUND ? NAS_UPLINK : NAS_DOWNLINK;
    struct nas_envelope envelope = nas_peek(pdu);
    struct bytes plain = envelope.plain;
    struct emm_message emm = {0};
    struct esm_message esm = {0};

    if (envelope.header == SECURITY_HEADER_SERVICE_REQUEST)
        return "Service Request";
    if (envelope.header == SECURITY_HEADER_INVALID)
        return "Malformed message";
    if (!plain.size && !(flags & ENTRY_DECIPHERED))
        return "Ciphered message that fails its integrity check";
    if (!plain.size)
        plain = (struct bytes){pdu.data + NAS_SECURITY_OVERHEAD, pdu.size - NAS_SECURITY_OVERHEAD};

    bool is_esm = nas_protocol_of(plain) == NAS_PROTOCOL_ESM;

    if (is_esm ? !esm_decode(plain, direction, &esm) : !emm_decode(plain, direction, &emm))
        detail_add(detail, "malformed");
    else if (is_esm)
        describe_esm(detail, &esm);
    else
        describe_emm(detail, &emm, direction);
    return is_esm ? esm_type_name(esm.type) : emm_type_name(emm.type);
}

static void describe_place(struct detail *detail, const struct s1ap_message *message)
{
    if (message->tai.plmn.mnc_digits)
        detail_add(detail, "TAC %u", message->tai.tac);
    if (message->ecgi.plmn.mnc_digits)
        detail_add(detail, "cell %u", message->ecgi.cell);
}

static void describe_s1ap(struct detail *detail, const struct s1ap_message *message)
{
    if (message->cause)
        detail_add(detail, "%s", s1ap_cause_text(message->cause).text);
    for (size_t i = 0; i < message->erabs.count; i++) {
        detail_number(detail, "bearer", message->erabs.items[i].id);
        detail_qos(detail, &message->erabs.items[i].qos);
        detail_address(detail, "S1-U ", &message->erabs.items[i].tunnel.address);
    }
    for (size_t i = 0; i < message->failed_erabs.count; i++)
        detail_add(detail, "bearer %u failed (%s)", message->failed_erabs.items[i].id,
                   s1ap_cause_text(message->failed_erabs.items[i].cause).text);
    for (size_t i = 0; i < message->tais.count; i++)
        detail_add(detail, "TAC %u", message->tais.items[i].tac);
    detail_number(detail, "to eNodeB", message->target.enb.id);
    describe_place(detail, message);
}

static void name_mme(json_t *message, const struct entry *entry)
{
    if (entry->connection.frontend)
        json_object_set_new(message, "mme_code",
                            json_integer(incarnation_mme_code(entry->connection.frontend)));
}

static void add_nas(const struct flow *flow, const struct entry *entry,
                    const struct s1ap_message *carrier, struct bytes pdu)
{
    struct detail detail = {""};

    if (!pdu.size)
        return;

    const char *name = describe_nas(&detail, pdu, entry->flags);

    if (carrier->type == S1AP_INITIAL_UE_MESSAGE)
        describe_place(&detail, carrier);

    json_t *message = flow_add(flow, entry, (struct arrow){"MME", "UE", "NAS"}, name, detail.text);

    json_object_set_new(message, "carrier", json_string(s1ap_type_name(carrier->type)));
    name_mme(message, entry);
}

void flow_add_s1ap(const struct flow *flow, const struct entry *entry)
{
    struct s1ap_scratch *scratch = must_alloc(sizeof *scratch);
    struct s1ap_message message;
    struct detail detail = {""};
    bool is_sound = s1ap_decode(entry->body, &message, scratch).status == S1AP_OK;
    bool only_carries = message.type == S1AP_INITIAL_UE_MESSAGE ||
                        message.type == S1AP_UPLINK_NAS_TRANSPORT ||
                        message.type == S1AP_DOWNLINK_NAS_TRANSPORT;

    if (is_sound)
        describe_s1ap(&detail, &message);
    if (!is_sound || !only_carries)
        name_mme(flow_add(flow, entry, (struct arrow){"MME", "eNB", "S1AP"},
                          s1ap_type_name(message.type), is_sound ? detail.text : "malformed"),
                 entry);

    /* What comes back undelivered is the MME's own message. */
    if (is_sound && message.type != S1AP_NAS_NON_DELIVERY_INDICATION) {
        add_nas(flow, entry, &message, message.nas);
        for (size_t i = 0; i < message.erabs.count; i++)
            add_nas(flow, entry, &message, message.erabs.items[i].nas);
    }
    free(scratch);
}
