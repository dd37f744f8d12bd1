/* The keys under `rfsp`. */
#include "common/config/rows.h"

/* clang-format off */

#define OWNER struct rfsp_rule
const struct setting rfsp_settings[] = {
    {"index", AT(index), RANGE(number, 1, MAX_RFSP),
     REQUIRED("The index of a UE that meets all the conditions of this rule")},
    {"subscribed", AT(subscribed), RANGE(number, 1, MAX_RFSP),
     OPTIONAL("Its subscribed index is this one")},
    {"usage", AT(usages), BITS("voice_centric", "data_centric"),
     OPTIONAL("It has given one of these usage settings")},
    {"voice_domain", AT(voice_domains), BITS("cs_only", "ims_only", "cs_preferred", "ims_preferred"),
     OPTIONAL("It has given one of these voice domain preferences")},
    {"visitors", AT(visitors), IS(boolean),
     DEFAULT("false", "If true, it is a subscriber of a roaming partner")},
    {"imsi_prefixes", LIST(imsis.items, imsis.count), IS(imsi_prefix),
     OPTIONAL("Its IMSI begins with one of these")},
    {0},
};

/* clang-format on */
