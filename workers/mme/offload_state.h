/* What the MME stores of SIPTO and LIPA: see offload.h. Its enums are stored. */
#pragma once

#include "workers/step.h"

/* Where a PDN connection's gateway is. From OFFLOAD_STAND_ALONE on, that is the local network. */
enum offload_kind {
    NO_OFFLOAD,
    OFFLOAD_ABOVE_RAN,
    OFFLOAD_STAND_ALONE,
    OFFLOAD_COLLOCATED,
    OFFLOAD_LIPA
};

/* What a cell has said for SIPTO at its local network. Each member may be absent. */
struct local_offer {
    struct ip_address sipto_gateway;
    struct bytes network; /* the Local Home Network ID */
};

/* With the steps of TS 23.401 5.10.4 whose answer each awaits. */
enum sgw_move { SGW_STAYS, SGW_IN_DOUBT, SGW_MOVE_CREATING /* 2 */, SGW_MOVE_TELLING /* 5 */ };

struct offload {
    struct bytes network; /* of its connections to a stand-alone gateway */
    bool needs_review;    /* its cell or its subscription has changed */
    bool has_updated;     /* its tracking area, so the review covers SIPTO above the RAN */
    enum sgw_move sgw_move;
    uint8_t tellings;
    bool has_new_tunnels; /* from an eNodeB that it was handed over to during that move */
    struct bytes unknown;
};

extern const struct schema local_offer_schema, offload_schema;
