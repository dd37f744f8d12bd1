/* How the MME's procedures send S1AP and NAS, and open what comes in. */
#pragma once

#include "common/wire/nas/emm.h"
#include "common/wire/nas/esm.h"
#include "common/wire/s1ap/s1ap.h"
#include "workers/mme/mme.h"

/* On the fifth expiry of its timer a procedure is aborted (TS 24.301 10.2, 10.3). */
enum { NAS_ATTEMPTS = 5 };

static inline bool is_connected(const struct mme_ue *ue)
{
    return ue->link.connection.frontend != 0;
}

static inline bool vets_own_connection(const struct mme_ue *ue)
{
    return ue->vetting.stage && connection_equal(ue->vetting.link.connection, ue->link.connection);
}

/* Until the acknowledgement its new eNodeB has no MME UE id, and can be sent nothing else. */
static inline bool awaits_path_switch(const struct mme_ue *ue)
{
    return ue->handover.stage == HANDOVER_SWITCHING && !ue->handover.is_acknowledged;
}

static inline bool security_exists(const struct nas_security *security)
{
    return security->integrity != 0 || security->is_null;
}

/* Fills in the message's UE ids. */
void s1ap_send(struct step *step, struct connection connection, struct s1ap_message *message);
/* With `spares_closed_cells`, not at eNodeBs whose closed cells are all of other groups. */
void s1ap_page(struct step *step, uint64_t frontend, bool spares_closed_cells,
               const struct s1ap_message *paging);
/* A Handover Request. EVENT_OPENED will tell of its connection, under `token`. */
void s1ap_open(struct step *step, uint64_t frontend, struct s1ap_global_enb_id enb, uint32_t token,
               struct s1ap_message *request);
void s1ap_send_release(struct step *step, struct connection connection, enum s1ap_cause cause);
void s1ap_send_nas(struct step *step, struct connection connection, struct bytes pdu);

/* Plain messages that last as long as the step. Empty, and logged, if they cannot be encoded. */
struct bytes emm_bytes(struct step *step, const struct emm_message *message);
struct bytes esm_bytes(struct step *step, const struct esm_message *message);

/* Uses up one downlink COUNT. */
struct bytes nas_seal(struct step *step, struct mme_ue *ue, struct nas_security *security,
                      enum security_header header, struct bytes plain);
struct bytes nas_cipher(struct step *step, struct mme_ue *ue, struct bytes plain);

/* Past any COUNT that may have been used without this record's knowing. */
void nas_skip_counts(struct mme_ue *ue);

/* Protected, on the UE's own connection. */
void nas_send(struct step *step, struct mme_ue *ue, struct bytes plain);
void emm_send(struct step *step, struct mme_ue *ue, const struct emm_message *message);
void esm_send(struct step *step, struct mme_ue *ue, const struct esm_message *message);

/* A NAS message from the UE. A Service Request reads as an Extended Service Request. */
struct nas_uplink {
    struct link link;
    struct bytes pdu;
    struct bytes plain;
    bool verified;
    uint32_t count; /* if it is verified */
    struct emm_message emm;
};

/* Checks the PDU against the UE's security contexts, and decodes it if it is EMM. */
void nas_open(struct step *step, struct mme_ue *ue, struct bytes pdu, struct nas_uplink *uplink);
