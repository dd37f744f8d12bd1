/* CSG-Subscription-Data (TS 29.272 7.3.78 to 7.3.80) to and from a profile. */
#include "common/wire/bcd.h"
#include "workers/remote/s6a/codec.h"

enum { CSG_ID_PADDING = 5 }; /* 7.3.79: the unused bits are the least significant */

/* Time counts from 1900, and goes round in 2036 (RFC 6733 4.3.1). */
static const uint32_t seconds_until_1970 = 2208988800U;

void csg_data_write(struct writer *writer, const struct subscription *profile)
{
    struct apn apn;

    FOR_EACH (csg, profile->csgs) {
        if (!csg->in_use)
            continue;
        AVP_GROUP (writer, AVP_CSG_SUBSCRIPTION_DATA) {
            avp_put(writer, AVP_CSG_ID, csg->id << CSG_ID_PADDING);
            if (csg->expiry)
                avp_put(writer, AVP_EXPIRATION_DATE, csg->expiry + seconds_until_1970);
            for (const char *list = csg->lipa_apns; subscribed_csg_next_apn(&list, &apn);)
                avp_put_text(writer, AVP_SERVICE_SELECTION, apn.name);
        }
    }
}

static uint32_t read_expiry(struct avps date)
{
    uint32_t time = (uint32_t)avp_number(date);
    bool is_before_1970 = time > INT32_MAX && time <= seconds_until_1970;

    if (!avp_present(date))
        return 0;
    return is_before_1970 ? 1 : time - seconds_until_1970;
}

static struct subscribed_csg read_group(struct step *step, struct avps group)
{
    struct subscribed_csg csg = {
        .in_use = true,
        .id = (uint32_t)avp_number(avp_need(group, AVP_CSG_ID)) >> CSG_ID_PADDING,
        .expiry = read_expiry(avp_find(group, AVP_EXPIRATION_DATE)),
    };

    AVP_EACH (name, group, AVP_SERVICE_SELECTION) {
        struct apn apn = {0};

        avp_text(name, apn.name, sizeof apn.name);
        if (!apn_is_valid(apn.name) || !subscribed_csg_add_apn(&csg, apn.name))
            step_note(step, LOG_WARNING, "an APN of its CSG %u is left out", csg.id);
    }
    return csg;
}

static bool is_for_this_network(const struct step *step, struct avps group)
{
    struct avps visited = avp_find(group, AVP_VISITED_PLMN_ID);
    struct reader plmn = reader_of(visited.bytes);

    return !avp_present(visited) || config_serves_plmn(step->config, bcd_plmn_read(&plmn));
}

void csg_data_read(struct step *step, struct avps data, struct subscription *profile)
{
    size_t count = 0;

    AVP_EACH (group, data, AVP_CSG_SUBSCRIPTION_DATA) {
        if (!is_for_this_network(step, group))
            continue;
        if (count < MAX_SUBSCRIBED_CSGS)
            profile->csgs[count++] = read_group(step, group);
        else
            step_note(step, LOG_WARNING, "is in more than %d CSGs, so one is left out",
                      MAX_SUBSCRIBED_CSGS);
    }
}
