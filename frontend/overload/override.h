/* The operator's word on overload control. As text: "auto", "off" or "on ACTION PERCENT". */
#pragma once

#include "common/base/text.h"
#include "common/wire/s1ap/s1ap.h"

enum overload_mode { OVERLOAD_AUTO, OVERLOAD_OFF, OVERLOAD_ON };

/* What an eNodeB is asked to refuse. With 0 per cent, nothing. */
struct overload_order {
    enum s1ap_overload_action action;
    uint8_t percent;
};

struct overload_override {
    enum overload_mode mode;
    struct overload_order order; /* for OVERLOAD_ON */
};

/* Empty text means "auto". Leaves `override` alone on failure. */
bool overload_override_parse(const char *text, struct overload_override *override,
                             struct problem *problem);
struct label overload_override_text(const struct overload_override *override);
const char *overload_action_name(enum s1ap_overload_action action);
