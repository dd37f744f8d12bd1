/*
 * Each function has its own view of a UE's connections, and a core may run only some of them. So a
 * connection is described by the first that has it, of P-GW, MME, S-GW and PCRF: the order in which
 * they know the most about it.
 */
#include "ops/inspect/describe_ue.h"

#include "common/config/notation.h"
#include "common/wire/nas/tft.h"
#include "ops/cli/describe.h"
#include "workers/mme/sharing.h"

enum { IMEI_DIGITS = 14, CELL_BITS = 8 /* below the ID of a macro eNodeB */ };

struct pdn_view {
    uint8_t lbi;
    const struct apn *apn;
    struct ip_address ipv4;
    struct ip_prefix ipv6;
    struct bit_rates ambr;
    uint8_t node;
};

struct pdn_views {
    size_t count;
    struct pdn_view items[MAX_BEARERS];
};

static void add_view(struct pdn_views *views, struct pdn_view view)
{
    for (size_t i = 0; i < views->count; i++)
        if (views->items[i].lbi == view.lbi)
            return;
    if (view.lbi && views->count < ARRAY_SIZE(views->items))
        views->items[views->count++] = view;
}

static struct ip_prefix link_prefix(struct ip_address address)
{
    memset(address.octets + IPV6_SIZE / 2, 0, IPV6_SIZE / 2);
    return (struct ip_prefix){address, 64};
}

static struct pdn_views pdns_of(const struct record *record)
{
    struct pdn_views views = {0};

    FOR_EACH (pdn, record->pgw.sessions)
        add_view(&views, (struct pdn_view){pdn->lbi, &pdn->apn, pdn->addresses.ipv4.prefix.address,
                                           pdn->addresses.ipv6.prefix, pdn->ambr, pdn->node});
    FOR_EACH (pdn, record->mme.pdns)
        add_view(&views, (struct pdn_view){pdn->lbi, &pdn->apn, pdn->ipv4, link_prefix(pdn->ipv6),
                                           .ambr = pdn->ambr});
    FOR_EACH (sgw, record->sgws)
        FOR_EACH (pdn, sgw->sessions)
            add_view(&views, (struct pdn_view){pdn->lbi, &pdn->apn, pdn->ipv4,
                                               link_prefix(pdn->ipv6), .node = pdn->node});

    /* The PCRF numbers the sessions of another node's P-GW by itself. */
    if (!views.count)
        FOR_EACH (pdn, record->pcrf.sessions)
            add_view(&views, (struct pdn_view){pdn->lbi, &pdn->apn, pdn->ipv4,
                                               .ipv6 = link_prefix(pdn->ipv6)});
    return views;
}

/* An S-GW can tell by its tunnels. To the functions behind it a UE is just there. */
static const char *state_without_mme(const struct record *record)
{
    const char *state = NULL;

    FOR_EACH (sgw, record->sgws)
        FOR_EACH (bearer, sgw->bearers) {
            if (bearer->lbi && bearer->enb.address.size)
                return "connected";
            if (bearer->lbi)
                state = "idle";
        }
    return !state && (pdns_of(record).count || record->hss.revision) ? "attached" : state;
}

static const char *state_of(const struct record *record)
{
    const struct mme_ue *ue = &record->mme;

    switch (ue->state) {
    case EMM_REGISTERED:
        return ue->link.connection.frontend ? "connected"
               : ue->unreachable            ? "unreachable"
                                            : "idle";
    case EMM_ATTACHING:
        return "attaching";
    case EMM_DETACHING:
        return "detaching";
    case EMM_ARRIVING:
        return "arriving";
    default:
        return ue->vetting.stage ? "attaching" : state_without_mme(record);
    }
}

/* Where it was last heard from. */
static struct place place_of(const struct record *record)
{
    const struct link *link = record->mme.state ? &record->mme.link : &record->mme.vetting.link;

    FOR_EACH (sgw, record->sgws)
        FOR_EACH (session, sgw->sessions)
            if (!link->tai.plmn.mnc_digits && session->lbi && session->place.tai.plmn.mnc_digits)
                return session->place;
    return (struct place){link->tai, link->ecgi, link->csg};
}

static json_t *number_if(bool known, uint64_t number)
{
    return known ? json_integer((json_int_t)number) : json_null();
}

static json_t *prefix_or_null(const struct ip_prefix *prefix)
{
    return prefix->address.size ? json_string(ip_prefix_text(prefix).text) : json_null();
}

json_t *describe_ue_briefly(imsi_t imsi, const struct record *record)
{
    const char *state = state_of(record);

    if (!state)
        return NULL;

    struct pdn_views pdns = pdns_of(record);
    struct place place = place_of(record);
    json_t *addresses = json_array();
    json_t *apns = json_array();

    for (const struct pdn_view *pdn = pdns.items; pdn < pdns.items + pdns.count; pdn++) {
        json_array_append_new(apns, json_string(text_printable(pdn->apn->name).text));
        if (pdn->ipv4.size)
            json_array_append_new(addresses, address_or_null(&pdn->ipv4));
        if (pdn->ipv6.address.size)
            json_array_append_new(addresses, prefix_or_null(&pdn->ipv6));
    }
    return json_pack("{ss ss so so so so so}", "imsi", digits_text(imsi).text, "state", state, //
                     "tac", number_if(place.tai.plmn.mnc_digits, place.tai.tac),               //
                     "enb", number_if(place.ecgi.plmn.mnc_digits, place.ecgi.cell >> CELL_BITS),
                     "mme_code", number_if(record->mme.m_tmsi, record->mme.mme_code), //
                     "addresses", addresses, "apns", apns);
}

static void add_bearer(json_t *bearers, uint8_t ebi, uint8_t lbi, const struct bearer_qos *qos,
                       struct bytes encoded_tft)
{
    json_t *filters = json_array();
    struct tft tft;

    if (encoded_tft.size && tft_decode(encoded_tft, &tft) == 0)
        for (size_t i = 0; i < tft.count; i++)
            json_array_append_new(filters, json_string(filter_text(&tft.filters[i]).text));
    json_array_append_new(bearers, json_pack("{si sb so so so so so}", "ebi", ebi, "default",
                                             ebi == lbi, "qci", number_or_null(qos->qci), "arp",
                                             number_or_null(qos->arp.priority), "gbr",
                                             rates_or_null(qos->guaranteed), "mbr",
                                             rates_or_null(qos->maximum), "filters", filters));
}

/* Only the P-GW keeps filters. */
static json_t *describe_bearers(const struct record *record, uint8_t lbi)
{
    json_t *bearers = json_array();

    FOR_EACH (bearer, record->pgw.bearers)
        if (bearer->lbi == lbi && bearer->ebi)
            add_bearer(bearers, bearer->ebi, lbi, &bearer->terms.qos, bearer->terms.tft);
    if (!json_array_size(bearers))
        FOR_EACH (bearer, record->mme.bearers)
            if (bearer->lbi == lbi && bearer->ebi)
                add_bearer(bearers, bearer->ebi, lbi, &bearer->qos, (struct bytes){0});
    FOR_EACH (sgw, record->sgws)
        if (!json_array_size(bearers))
            FOR_EACH (bearer, sgw->bearers)
                if (bearer->lbi == lbi && bearer->ebi)
                    add_bearer(bearers, bearer->ebi, lbi, &bearer->qos, (struct bytes){0});
    return bearers;
}

static json_t *describe_pdns(const struct record *record)
{
    struct pdn_views views = pdns_of(record);
    json_t *pdns = json_array();

    for (const struct pdn_view *pdn = views.items; pdn < views.items + views.count; pdn++)
        json_array_append_new(
            pdns,
            json_pack("{ss so so so so so}", "apn", text_printable(pdn->apn->name).text, "ipv4",
                      address_or_null(&pdn->ipv4), "ipv6", prefix_or_null(&pdn->ipv6), "ambr",
                      rates_or_null(pdn->ambr), "userplane", number_or_null(pdn->node), "bearers",
                      describe_bearers(record, pdn->lbi)));
    return pdns;
}

/* As on the phone's label, with the check digit of TS 23.003 annex B. */
static json_t *describe_imei(digits_t imeisv)
{
    struct label digits = digits_text(imeisv);
    int sum = 0;

    if (!imeisv || strlen(digits.text) < IMEI_DIGITS)
        return json_null();
    for (int i = 0; i < IMEI_DIGITS; i++) {
        int term = (digits.text[i] - '0') << i % 2;

        sum += term / 10 + term % 10;
    }
    return json_sprintf("%.*s%d", IMEI_DIGITS, digits.text, (10 - sum % 10) % 10);
}

static json_t *describe_guti(const struct config *config, const struct mme_ue *ue)
{
    if (!ue->m_tmsi)
        return json_null();
    return json_sprintf("%s-%u-%u-%08x", plmn_text(sharing_registered_plmn(config, ue)).text,
                        config->mme_group, ue->mme_code, ue->m_tmsi);
}

static json_t *describe_name(struct bytes name)
{
    struct label text = {""};

    if (!name.size)
        return json_null();
    text_append(text.text, sizeof text.text, "%.*s", (int)name.size, name.data);
    return json_string(text_printable(text.text).text);
}

static json_t *describe_power_saving(const struct mme_ue *ue)
{
    const struct power_saving *saving = &ue->power_saving;
    struct label text = {""};

    text_append(text.text, sizeof text.text, "T3412 %us", ue->t3412_seconds);
    if (saving->has_active_time)
        text_append(text.text, sizeof text.text, ", T3324 %us", saving->active_seconds);
    if (saving->edrx.cycle)
        text_append(text.text, sizeof text.text, ", eDRX %ums", edrx_cycle_ms(saving->edrx.cycle));
    return json_string(text.text);
}

static void add_offload(json_t *description, const struct mme_ue *ue)
{
    static const char *const kinds[] = {
        [OFFLOAD_ABOVE_RAN] = "SIPTO above the RAN",
        [OFFLOAD_STAND_ALONE] = "SIPTO at a stand-alone gateway",
        [OFFLOAD_COLLOCATED] = "SIPTO at the cell's gateway",
        [OFFLOAD_LIPA] = "LIPA",
    };
    char text[1024] = "";

    FOR_EACH (pdn, ue->pdns)
        if (pdn->offload)
            text_append(text, sizeof text, "%s%s: %s, %s", text[0] ? "; " : "",
                        text_printable(pdn->apn.name).text, kinds[pdn->offload],
                        is_local(&pdn->pgw) ? "this core" : ip_text(&pdn->pgw.address).text);
    if (text[0])
        json_object_set_new(description, "offload", json_string(text));
}

static json_t *describe_emergency(const struct mme_ue *ue)
{
    if (ue->emergency.claimed_imsi)
        return json_sprintf("attached, with the unauthenticated IMSI %s",
                            digits_text(ue->emergency.claimed_imsi).text);
    if (ue->emergency.attached)
        return json_string(ue->security.is_null ? "attached, with no IMSI" : "attached");
    FOR_EACH (pdn, ue->pdns)
        if (pdn->is_emergency)
            return json_string("PDN connection");
    return json_null();
}

static json_t *describe_csg(struct cell_csg csg)
{
    return json_sprintf("%s cell of group %u, as a %s", csg.is_hybrid ? "hybrid" : "closed", csg.id,
                        csg.is_member ? "member" : "non-member");
}

static void add_presence(json_t *ue, uint32_t area, uint8_t status)
{
    static const char *const words[] = {[PRESENCE_INSIDE] = "inside",
                                        [PRESENCE_OUTSIDE] = "outside",
                                        [PRESENCE_INACTIVE] = "the MME does not report on"};

    if (status)
        json_object_set_new(ue, "presence", json_sprintf("%s area %#x", words[status], area));
}

/* Of several connections with an area, the last is shown. */
static void add_watches(json_t *ue, const struct record *record)
{
    FOR_EACH (pdn, record->mme.pdns)
        add_presence(ue, pdn->presence.area, pdn->reported_presence);
    FOR_EACH (pdn, record->pgw.sessions) {
        add_presence(ue, pdn->presence.order.area, pdn->presence.status);
        if (pdn->is_paused)
            json_object_set_new(ue, "charging", json_string("paused"));
    }
}

json_t *describe_ue(const struct config *config, imsi_t imsi, const struct record *record)
{
    const struct mme_ue *mme = &record->mme;
    json_t *ue = describe_ue_briefly(imsi, record);
    struct ecgi ecgi = place_of(record).ecgi;
    struct trace_data trace;
    struct subscription profile;

    if (!ue)
        return NULL;
    json_object_set_new(ue, "cell", number_if(ecgi.plmn.mnc_digits, ecgi.cell));
    json_object_set_new(ue, "imei", describe_imei(mme->imeisv));
    json_object_set_new(ue, "guti", describe_guti(config, mme));
    json_object_set_new(
        ue, "security",
        mme->security.integrity || mme->security.is_null
            ? json_sprintf("EIA%u EEA%u", mme->security.integrity, mme->security.ciphering)
            : json_null());
    json_object_set_new(ue, "emergency", describe_emergency(mme));
    add_offload(ue, mme);
    json_object_set_new(ue, "ue_ambr", rates_or_null(mme->ue_ambr));
    if (mme->rfsp.in_use)
        json_object_set_new(ue, "rfsp", json_integer(mme->rfsp.in_use));
    if (mme->power_saving.has_active_time || mme->power_saving.edrx.cycle)
        json_object_set_new(ue, "power_saving", describe_power_saving(mme));
    if (mme->link.csg.exists && mme->access == ACCESS_UP)
        json_object_set_new(ue, "csg", describe_csg(mme->link.csg));
    if (mme->uses_donor)
        json_object_set_new(ue, "donor", address_or_null(&mme->sgw.address));
    if (subscription_read(mme->profile, &profile) && profile.mps)
        json_object_set_new(ue, "mps", describe_mps(profile.mps));
    if (mme->tracing.data.size && schema_read(mme->tracing.data, &trace_data_schema, &trace))
        json_object_set_new(ue, "trace", describe_trace(&trace));
    json_object_set_new(ue, "serving_mme", describe_name(record->hss.mme.host));
    if (mme->sgs.state == SGS_ASSOCIATED)
        json_object_set_new(ue, "sgs",
                            json_sprintf("%s in location area %u",
                                         mme->sgs.sms_only ? "SMS" : "SMS and calls",
                                         mme->sgs.lac));
    add_watches(ue, record);
    json_object_set_new(ue, "pdns", describe_pdns(record));
    return ue;
}
