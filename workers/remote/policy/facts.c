/* Who and where a UE is, as the first requests of Gx, S9 and Gy say it. */
#include <stdio.h>

#include "common/wire/bcd.h"
#include "workers/remote/policy/internal.h"

enum { EQUIPMENT_IMEISV = 0 };
enum { LOCATION_TAI = 128, LOCATION_ECGI, LOCATION_TAI_AND_ECGI }; /* TS 29.061 16.4.7.2 */

void facts_put_subscriber(struct writer *writer, imsi_t imsi, const struct session_facts *facts)
{
    /* The IMSI goes first, because some PCRFs read no further. */
    if (!is_equipment(imsi))
        diameter_put_subscription_id(writer, END_USER_IMSI, imsi);
    if (facts->subscriber.msisdn)
        diameter_put_subscription_id(writer, END_USER_E164, facts->subscriber.msisdn);
    if (!facts->subscriber.imeisv)
        return;
    AVP_GROUP (writer, AVP_USER_EQUIPMENT_INFO) {
        avp_put(writer, AVP_USER_EQUIPMENT_INFO_TYPE, EQUIPMENT_IMEISV);
        AVP_GROUP (writer, AVP_USER_EQUIPMENT_INFO_VALUE)
            bcd_digits_write(writer, facts->subscriber.imeisv);
    }
}

void facts_put_place(struct writer *writer, const struct step *step, const struct place *place)
{
    struct plmn serving = place->tai.plmn.mnc_digits ? place->tai.plmn : step->config->plmn;
    bool has_tai = place->tai.plmn.mnc_digits;
    bool has_ecgi = place->ecgi.plmn.mnc_digits;
    struct label digits;

    snprintf(digits.text, sizeof digits.text, serving.mnc_digits == 3 ? "%03u%03u" : "%03u%02u",
             serving.mcc, serving.mnc);
    avp_put_text(writer, AVP_3GPP_SGSN_MCC_MNC, digits.text);
    if (!has_tai && !has_ecgi)
        return;
    AVP_GROUP (writer, AVP_3GPP_USER_LOCATION_INFO) {
        write_u8(writer, !has_ecgi ? LOCATION_TAI
                         : has_tai ? LOCATION_TAI_AND_ECGI
                                   : LOCATION_ECGI);
        if (has_tai) {
            bcd_plmn_write(writer, place->tai.plmn);
            write_u16(writer, place->tai.tac);
        }
        if (has_ecgi) {
            bcd_plmn_write(writer, place->ecgi.plmn);
            write_u32(writer, place->ecgi.cell);
        }
    }
}
