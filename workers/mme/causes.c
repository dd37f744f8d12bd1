/* What the UE is told when a gateway refuses (TS 29.274 Annex C). */
#include "workers/mme/esm.h"

uint8_t esm_cause_of(enum gtp_cause cause)
{
    static const struct {
        enum gtp_cause gtp;
        enum esm_cause esm;
    } causes[] = {
        {GTP_SYSTEM_FAILURE, ESM_CAUSE_SERVICE_OUT_OF_ORDER},
        {GTP_NO_RESOURCES, ESM_CAUSE_INSUFFICIENT_RESOURCES},
        {GTP_ALL_ADDRESSES_OCCUPIED, ESM_CAUSE_INSUFFICIENT_RESOURCES},
        {GTP_APN_CONGESTION, ESM_CAUSE_INSUFFICIENT_RESOURCES},
        {GTP_UNKNOWN_APN, ESM_CAUSE_UNKNOWN_APN},
        {GTP_APN_RESTRICTION, ESM_CAUSE_APN_RESTRICTION},
        {GTP_FILTER_SEMANTIC_ERROR, ESM_CAUSE_FILTER_SEMANTIC_ERROR},
        {GTP_FILTER_SYNTAX_ERROR, ESM_CAUSE_FILTER_SYNTAX_ERROR},
        {GTP_TAD_SEMANTIC_ERROR, ESM_CAUSE_TFT_SEMANTIC_ERROR},
        {GTP_TAD_SYNTAX_ERROR, ESM_CAUSE_TFT_SYNTAX_ERROR},
        {GTP_COLLISION, ESM_CAUSE_COLLISION},
    };

    FOR_EACH (row, causes)
        if (row->gtp == cause)
            return row->esm;
    return ESM_CAUSE_REJECTED_BY_GATEWAY;
}
