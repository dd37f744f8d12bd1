/* The keys under csg. */
#include "common/config/rows.h"

/* clang-format off */

#define OWNER struct csg_config
const struct setting csg_settings[] = {
    {"optimise_paging", AT(optimise_paging), IS(boolean),
     DEFAULT("false", "Name a UE's groups when paging it, and at first leave out the closed cells of others")},
    {"release_after", AT(release_after_ms), RANGE(duration, 10, HOUR),
     DEFAULT("10s", "How long a closed cell has to move or release a UE whose membership has ended")},
    {"report", AT(report), BITS("closed", "hybrid_member", "hybrid_visitor"),
     OPTIONAL("The cells whose entering and leaving the P-GW asks the MME to report")},
    {0},
};

/* clang-format on */
