/*
 * Handover between two eNodeBs of a radio, by X2 (TS 23.401 5.5.1.1) or by S1 (5.5.1.2). For S1
 * they need have no MME in common.
 *
 * The UE is busy until the handover has ended with a report of UE_HANDOVER: "succeeded" once the
 * path has switched and the End Markers have come, "rejected" if the target or the core refused it,
 * "aborted" if it was cancelled or lost a connection. The source may still await its release then.
 */
#pragma once

#include "ops/radio/ue.h"

enum handover_kind { HANDOVER_X2, HANDOVER_S1 };

/* For X2, indirect is the same as direct. */
enum forwarding { FORWARD_DIRECTLY, FORWARD_INDIRECTLY, FORWARD_NOTHING };

/* When the source of an S1 handover cancels it. */
enum handover_cancel {
    CANCEL_NEVER,
    CANCEL_AT_ONCE,       /* right behind Handover Required */
    CANCEL_UNANSWERED,    /* when the target has Handover Request, which it leaves unanswered */
    CANCEL_AFTER_COMMAND, /* instead of commanding the UE */
};

/* All zero is a plain X2 handover. */
struct handover_options {
    enum handover_kind kind;
    enum forwarding forwarding;
    bool forwards_uplink;   /* what the UE sends while it is between the cells */
    uint16_t refused_erabs; /* bit n: the target does not admit E-RAB n */
    bool updates;           /* the UE updates on arrival, even within its TAI list */
    bool releases_late;     /* the source asks for a release once the path has switched */
    bool ignores_restrictions;

    bool falsifies_capabilities; /* X2: Path Switch Request claims that the UE cannot cipher */

    /* S1 */
    bool omits_status;
    bool names_unknown_target;
    enum handover_cancel cancel;
};

enum { ALL_ERABS = UINT16_MAX };

/*
 * False if the UE has no radio bearers or is in a handover, if its Handover Restriction List
 * forbids the target or, for X2, if the target has no S1 interface to its MME.
 */
bool enb_hand_over(struct radio_ue *ue, struct radio_enb *target,
                   const struct handover_options *options);

/* Configuration Transfer (5.14), through the first MME that is ready. See count.x2_replies. */
bool enb_ask_for_x2_address(struct radio_enb *enb, const struct radio_enb *neighbour);
