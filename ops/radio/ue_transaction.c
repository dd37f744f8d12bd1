/*
 * The ESM procedures that a UE requests (TS 24.301 6.5). A transaction keeps its encoded request,
 * and sends it five times at most. The network's own procedure, in ue_activation.c, ends it well.
 */
#include <stdio.h>
#include <stdlib.h>

#include "ops/radio/ue_private.h"

static const uint32_t timer_ms[] = {
    [UE_PDN_CONNECTIVITY] = T3482_MS,
    [UE_PDN_DISCONNECT] = T3492_MS,
    [UE_RESOURCE_ALLOCATION] = T3480_MS,
    [UE_RESOURCE_MODIFICATION] = T3481_MS,
};

/* NULL if the request cannot be encoded. */
static struct ue_transaction *open_transaction(struct radio_ue *ue, enum ue_procedure procedure,
                                               struct esm_message *request)
{
    struct ue_private *own = ue->private;
    uint8_t buffer[MAX_NAS_SIZE];
    struct writer writer = WRITER_OF(buffer);

    request->low_priority = ue_has_low_priority(ue);
    request->pti = own->last_pti = (uint8_t)(own->last_pti % (PTI_RESERVED - 1) + 1);
    esm_encode(&writer, request);
    if (writer.failed)
        return NULL;
    own->transaction = must_alloc(sizeof *own->transaction + writer.size);
    own->transaction->procedure = procedure;
    own->transaction->pti = request->pti;
    own->transaction->ebi = request->linked_ebi;
    own->transaction->pdn_type = request->pdn_type;
    own->transaction->size = writer.size;
    memcpy(own->transaction->request, buffer, writer.size);
    return own->transaction;
}

void ue_end_transaction(struct radio_ue *ue, enum ue_outcome outcome)
{
    struct ue_transaction *transaction = ue->private->transaction;

    if (!transaction)
        return;
    if (transaction->procedure != UE_ATTACH)
        ue_report(ue, transaction->procedure, outcome);
    ue_stop_timer(ue, &transaction->timer);
    ue->private->transaction = NULL;
    free(transaction);
}

void ue_send_transaction(struct radio_ue *ue)
{
    struct ue_transaction *transaction = ue->private->transaction;

    if (!transaction || !transaction->due)
        return;
    transaction->due = false;
    ue_send_nas(ue, (struct bytes){transaction->request, transaction->size});
}

/* Ends the transaction, drops the bearer that it was about, and lets the network know. */
static void give_up_bearer(struct radio_ue *ue, enum ue_outcome outcome)
{
    uint8_t ebi = ue->private->transaction->ebi;

    ue_end_transaction(ue, outcome);
    ue_keep_bearers(ue, (uint16_t) ~(1U << ebi));
    if (ue->registered)
        ue_wish(ue, WISH_UPDATE);
}

static void transmit(void *owner)
{
    struct radio_ue *ue = owner;
    struct ue_transaction *transaction = ue->private->transaction;

    if (transaction->transmissions++ < MAX_ATTEMPTS) {
        transaction->due = true;
        ue_start_timer(ue, &transaction->timer, timer_ms[transaction->procedure], transmit);
        ue_wake(ue);
    } else if (transaction->releases_bearer) {
        give_up_bearer(ue, UE_TIMED_OUT);
    } else {
        ue_end_transaction(ue, UE_TIMED_OUT);
    }
}

static bool start(struct radio_ue *ue, enum ue_procedure procedure, struct esm_message *request,
                  bool releases_bearer)
{
    if (!ue->registered || ue->private->transaction || request->linked_ebi > EBI_LAST)
        return false;

    const struct radio_bearer *bearer = ue_bearer(ue, request->linked_ebi);
    struct apn apn = bearer ? bearer->pdn->apn : request->apn;
    bool gives_back = releases_bearer || request->cause == ESM_CAUSE_REGULAR_DEACTIVATION;

    if ((!gives_back && ue_is_held_by_t3396(ue, apn.name)) ||
        !open_transaction(ue, procedure, request))
        return false;
    ue->private->transaction->apn = apn;
    ue->private->transaction->releases_bearer = releases_bearer;
    transmit(ue);
    ue_advance(ue);
    return true;
}

/* The APN and the PCO, which `pco` backs. */
static void add_options(struct esm_message *message, const struct pdn_options *options,
                        struct writer *pco)
{
    if (options->apn)
        snprintf(message->apn.name, sizeof message->apn.name, "%s", options->apn);
    ue_write_pco(pco, options);
    *(options->extended_pco ? &message->extended_pco : &message->pco) = written(pco);
}

static struct esm_message connectivity_request(const struct pdn_options *options)
{
    return (struct esm_message){.type = ESM_PDN_CONNECTIVITY_REQUEST,
                                .request_type = options->emergency ? PDN_REQUEST_EMERGENCY
                                                                   : PDN_REQUEST_INITIAL,
                                .pdn_type = (uint8_t)(options->type ? options->type : PDN_IPV4)};
}

struct bytes ue_open_attach_transaction(struct radio_ue *ue)
{
    const struct pdn_options *options = &ue->settings.pdn;
    uint8_t buffer[MAX_PCO_SIZE];
    struct writer pco = WRITER_OF(buffer);
    struct esm_message request = connectivity_request(options);

    request.information_transfer = options->information_transfer;
    if (!request.information_transfer)
        add_options(&request, options, &pco);

    struct ue_transaction *transaction = open_transaction(ue, UE_ATTACH, &request);

    if (!transaction)
        return (struct bytes){0};
    if (options->apn)
        snprintf(transaction->apn.name, sizeof transaction->apn.name, "%s", options->apn);
    return (struct bytes){transaction->request, transaction->size};
}

/* 6.6.1.2 */
void ue_on_information_request(struct radio_ue *ue, const struct esm_message *message)
{
    const struct ue_transaction *transaction = ue->private->transaction;
    uint8_t buffer[MAX_PCO_SIZE];
    struct writer pco = WRITER_OF(buffer);
    struct esm_message response = {.type = ESM_INFORMATION_RESPONSE, .pti = message->pti};

    if (transaction && transaction->procedure == UE_ATTACH && transaction->pti == message->pti &&
        ue->settings.pdn.information_transfer) {
        add_options(&response, &ue->settings.pdn, &pco);
    } else {
        ue_violation(ue, VIOLATION_UNEXPECTED, "ESM Information Request, for PTI %u", message->pti);
        response.type = ESM_STATUS;
        response.cause = ESM_CAUSE_PTI_MISMATCH;
    }
    ue_send_esm(ue, &response);
}

/* 6.5.1 */
bool ue_connect_pdn(struct radio_ue *ue, const struct pdn_options *options)
{
    uint8_t buffer[MAX_PCO_SIZE];
    struct writer pco = WRITER_OF(buffer);
    struct esm_message request = connectivity_request(options);

    add_options(&request, options, &pco);
    return start(ue, UE_PDN_CONNECTIVITY, &request, false);
}

/* 6.5.2 */
bool ue_disconnect_pdn(struct radio_ue *ue, uint8_t default_ebi)
{
    struct esm_message request = {.type = ESM_PDN_DISCONNECT_REQUEST, .linked_ebi = default_ebi};

    return start(ue, UE_PDN_DISCONNECT, &request, true);
}

static bool deletes_every_filter(const struct radio_bearer *bearer, const struct tft *flows)
{
    unsigned deleted = 0;

    if (!bearer || bearer->ebi == bearer->pdn->ebi || flows->operation != TFT_DELETE_FILTERS)
        return false;
    for (size_t i = 0; i < flows->count; i++)
        deleted |= 1U << flows->filters[i].id % 16;
    for (size_t i = 0; i < bearer->filter_count; i++)
        if (!(deleted >> bearer->filters[i].id & 1))
            return false;
    return true;
}

static bool request_resources(struct radio_ue *ue, enum ue_procedure procedure, uint8_t ebi,
                              const struct tft *flows, const struct bearer_qos *qos)
{
    uint8_t buffer[MAX_TFT_SIZE];
    struct writer tft = WRITER_OF(buffer);
    bool allocates = procedure == UE_RESOURCE_ALLOCATION;
    struct esm_message request = {
        .type = allocates ? ESM_RESOURCE_ALLOCATION_REQUEST : ESM_RESOURCE_MODIFICATION_REQUEST,
        .linked_ebi = ebi,
        .cause = flows->operation == TFT_DELETE_FILTERS ? ESM_CAUSE_REGULAR_DEACTIVATION : 0,
    };

    tft_encode(&tft, flows);
    request.tft = written(&tft);
    if (qos)
        request.qos = *qos;
    return !tft.failed && start(ue, procedure, &request,
                                !allocates && deletes_every_filter(ue_bearer(ue, ebi), flows));
}

/* 6.5.3 */
bool ue_allocate_resources(struct radio_ue *ue, uint8_t default_ebi, const struct tft *flows,
                           const struct bearer_qos *qos)
{
    return request_resources(ue, UE_RESOURCE_ALLOCATION, default_ebi, flows, qos);
}

/* 6.5.4 */
bool ue_modify_resources(struct radio_ue *ue, uint8_t ebi, const struct tft *flows,
                         const struct bearer_qos *qos)
{
    return request_resources(ue, UE_RESOURCE_MODIFICATION, ebi, flows, qos);
}

void ue_on_transaction_reject(struct radio_ue *ue, const struct esm_message *message)
{
    const struct ue_transaction *transaction = ue->private->transaction;

    if (!transaction || transaction->pti != message->pti || transaction->procedure == UE_ATTACH)
        return;
    if (message->ebi) {
        ue_violation(ue, VIOLATION_CONTENTS, "%s with EBI %u", esm_type_name(message->type),
                     message->ebi);
        return;
    }
    ue->esm_cause = message->cause;
    ue->count.esm_rejects++;

    uint8_t ebi = transaction->ebi;

    /* 6.5.4.5 d */
    if (message->cause == ESM_CAUSE_REJECTED && transaction->releases_bearer &&
        transaction->procedure == UE_RESOURCE_MODIFICATION)
        give_up_bearer(ue, UE_REJECTED);
    else
        ue_end_transaction(ue, UE_REJECTED);
    if (message->cause == ESM_CAUSE_INVALID_EBI)
        ue_lose_bearer(ue, ebi);
}

/* 6.7 */
void ue_on_esm_status(struct radio_ue *ue, const struct esm_message *message)
{
    const struct ue_transaction *transaction = ue->private->transaction;

    ue->esm_cause = message->cause;
    ue->count.statuses++;
    if (transaction && transaction->pti == message->pti && transaction->procedure != UE_ATTACH)
        ue_end_transaction(ue, UE_REJECTED);
    if (message->cause == ESM_CAUSE_INVALID_EBI)
        ue_lose_bearer(ue, message->ebi);
}
