/* Who is a visitor here, and from where. */
#include <stdio.h>

#include "common/config/config.h"

const struct partner_config *config_find_partner(const struct config *config, struct plmn plmn)
{
    for (size_t i = 0; i < config->partner_count; i++)
        if (plmn_equal(config->partners[i].plmn, plmn))
            return &config->partners[i];
    return NULL;
}

const struct partner_config *config_home_of(const struct config *config, imsi_t imsi)
{
    for (size_t i = 0; i < config->partner_count; i++) {
        struct plmn plmn = config->partners[i].plmn;
        char prefix[16];
        int length = snprintf(prefix, sizeof prefix, "%03u%0*u", plmn.mcc,
                              plmn.mnc_digits == 3 ? 3 : 2, plmn.mnc);

        if (strncmp(digits_text(imsi).text, prefix, (size_t)length) == 0)
            return &config->partners[i];
    }
    return NULL;
}
