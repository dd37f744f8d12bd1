#include "frontend/diameter/link.h"

#include "common/wire/diameter/diameter.h"

const struct diameter_application_row diameter_applications[] = {
    {APPLICATION_S6A, "s6a", DIAMETER_APP_S6A, VENDOR_3GPP, FUNCTION_MME | FUNCTION_HSS},
    {APPLICATION_S13, "s13", DIAMETER_APP_S13, VENDOR_3GPP, FUNCTION_MME | FUNCTION_HSS},
    {APPLICATION_GX, "gx", DIAMETER_APP_GX, VENDOR_3GPP, FUNCTION_PGW | FUNCTION_PCRF},
    {APPLICATION_RX, "rx", DIAMETER_APP_RX, VENDOR_3GPP, FUNCTION_PCRF},
    {APPLICATION_GY, "gy", DIAMETER_APP_GY, VENDOR_IETF, FUNCTION_PGW},
    {APPLICATION_S9, "s9", DIAMETER_APP_S9, VENDOR_3GPP, FUNCTION_PCRF},
};

unsigned diameter_application_bit(uint32_t id)
{
    FOR_EACH (row, diameter_applications)
        if (row->id == id)
            return row->bit;
    return 0;
}

unsigned diameter_applications_of(const struct config *config)
{
    unsigned applications = 0;

    FOR_EACH (row, diameter_applications)
        if (config_runs(config, row->functions))
            applications |= row->bit;
    return applications;
}

const char *diameter_own_host(const struct diameter_config *config)
{
    return config->origin_host.text[0] ? config->origin_host.text : config->identity.text;
}

AVP(AVP_E2E_SEQUENCE, 300, VENDOR_IETF, AVP_M, AVP_GROUPED);

static bool is_base_group(const struct avp *avp)
{
    static const struct avp *const groups[] = {AVP_VENDOR_SPECIFIC_APPLICATION_ID, AVP_FAILED_AVP,
                                               AVP_PROXY_INFO, AVP_EXPERIMENTAL_RESULT,
                                               AVP_E2E_SEQUENCE};

    FOR_EACH (group, groups)
        if (avp_is(avp, *group))
            return true;
    return false;
}

static bool is_list(struct bytes avps, bool opens_groups, unsigned depth_left)
{
    struct reader reader = reader_of(avps);
    struct raw_avp raw;

    while (raw_avp_read(&reader, &raw))
        if (opens_groups && is_base_group(&raw.avp) &&
            (!depth_left || !is_list(raw.value, true, depth_left - 1)))
            return false;
    return !reader.failed;
}

/* The library opens groups only in the base protocol's messages. */
bool diameter_is_well_framed(struct bytes message)
{
    enum { MAX_DEPTH = 4 };
    struct diameter_message read;

    return diameter_read(message, &read) && message.size % 4 == 0 &&
           is_list(read.avps.bytes, read.application == DIAMETER_APP_BASE, MAX_DEPTH);
}
