/* What the GTP proxy may know of the functions' sections: which contexts exist, and with whom. */
#include "workers/engine/record.h"

const struct tunnel *record_gtp_peer(const void *whole, struct gtp_end end)
{
    static const struct tunnel any;
    const struct record *record = whole;
    const struct sgw_ue *sgw = &record->sgws[end.sgw];
    const struct sgw_session *at_sgw = sgw_find_session(sgw, end.lbi);
    const struct pgw_session *at_pgw = pgw_find_session(&record->pgw, end.lbi);

    switch (end.side) {
    case SGW_ON_S11:
        return sgw_in_use(sgw) ? &sgw->mme : NULL;
    case SGW_ON_S5:
        return at_sgw ? &at_sgw->pgw : NULL;
    case PGW_ON_S5:
        return at_pgw ? &at_pgw->sgw : NULL;
    default:
        return mme_in_use(&record->mme) ? &any : NULL;
    }
}
