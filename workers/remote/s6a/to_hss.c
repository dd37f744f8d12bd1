/* The AVPs of the commands that an MME begins, and of their answers (TS 29.272 7.2). */
#include "common/wire/bcd.h"
#include "workers/remote/s6a/codec.h"

enum { IMEI_DIGITS = 14, IMEISV_DIGITS = 16, MIN_XRES_SIZE = 4, MAX_XRES_SIZE = 16 };

static void put_visited_plmn(struct writer *writer, struct plmn plmn)
{
    AVP_GROUP (writer, AVP_VISITED_PLMN_ID)
        bcd_plmn_write(writer, plmn);
}

static struct plmn read_visited_plmn(struct avps avps)
{
    struct avps value = avp_need(avps, AVP_VISITED_PLMN_ID);
    struct reader reader = reader_of(value.bytes);
    struct plmn plmn = bcd_plmn_read(&reader);

    if (reader.failed || reader.left)
        avp_refuse(value);
    return plmn;
}

void air_write(struct step *step, struct writer *writer, const struct s6a_message *message)
{
    (void)step;
    AVP_GROUP (writer, AVP_REQUESTED_EUTRAN_INFO) {
        avp_put(writer, AVP_NUMBER_OF_VECTORS, message->vector_count);
        avp_put(writer, AVP_IMMEDIATE_RESPONSE_PREFERRED, 1);
        if (message->auts.size) {
            AVP_GROUP (writer, AVP_RESYNCHRONIZATION_INFO) {
                write_bytes(writer, message->rand);
                write_bytes(writer, message->auts);
            }
        }
    }
    put_visited_plmn(writer, message->serving_plmn);
}

void air_read(struct step *step, struct avps avps, struct s6a_message *message)
{
    struct avps wanted = avp_find(avps, AVP_REQUESTED_EUTRAN_INFO);
    struct avps resynchronisation = avp_find(wanted, AVP_RESYNCHRONIZATION_INFO);
    struct reader both = reader_of(resynchronisation.bytes);

    (void)step;
    message->serving_plmn = read_visited_plmn(avps);
    if (avp_present(wanted))
        message->vector_count = max_u64(avp_number(avp_find(wanted, AVP_NUMBER_OF_VECTORS)), 1);
    message->rand = read_bytes(&both, AKA_RAND_SIZE);
    message->auts = read_rest(&both);
    if (message->auts.size != AKA_AUTS_SIZE)
        avp_refuse(resynchronisation);
}

void aia_write(struct step *step, struct writer *writer, const struct s6a_message *message)
{
    (void)step;
    AVP_GROUP (writer, AVP_AUTHENTICATION_INFO) {
        for (size_t i = 0; i < message->vector_count; i++) {
            AVP_GROUP (writer, AVP_EUTRAN_VECTOR) {
                if (message->vector_count > 1)
                    avp_put(writer, AVP_ITEM_NUMBER, i + 1);
                avp_put_bytes(writer, AVP_RAND, BYTES_OF(message->vectors[i].rand));
                avp_put_bytes(writer, AVP_XRES, BYTES_OF(message->vectors[i].xres));
                avp_put_bytes(writer, AVP_AUTN, BYTES_OF(message->vectors[i].autn));
                avp_put_bytes(writer, AVP_KASME, BYTES_OF(message->vectors[i].kasme));
            }
        }
    }
}

/* This core's MME asks for one vector. An XRES may have any size that TS 33.102 6.3.7 allows. */
void aia_read(struct step *step, struct avps avps, struct s6a_message *message)
{
    struct avps first = avp_need(avp_need(avps, AVP_AUTHENTICATION_INFO), AVP_EUTRAN_VECTOR);
    struct avps xres = avp_need(first, AVP_XRES);
    struct eps_vector *vector = arena_take(step->arena, sizeof *vector);

    *vector = (struct eps_vector){0};
    avp_copy(avp_need(first, AVP_RAND), vector->rand, sizeof vector->rand);
    avp_copy(avp_need(first, AVP_AUTN), vector->autn, sizeof vector->autn);
    avp_copy(avp_need(first, AVP_KASME), vector->kasme, sizeof vector->kasme);
    if (xres.bytes.size == sizeof vector->xres)
        avp_copy(xres, vector->xres, sizeof vector->xres);
    else if (xres.bytes.size >= MIN_XRES_SIZE && xres.bytes.size <= MAX_XRES_SIZE)
        message->other_xres = step_keep(step, xres.bytes);
    else
        avp_refuse(xres);
    message->vectors = vector;
    message->vector_count = 1;
}

static void put_terminal(struct writer *writer, digits_t imeisv)
{
    struct label digits = digits_text(imeisv);

    if (strlen(digits.text) < IMEI_DIGITS)
        return;
    AVP_GROUP (writer, AVP_TERMINAL_INFORMATION) {
        avp_put_bytes(writer, AVP_IMEI, (struct bytes){(const uint8_t *)digits.text, IMEI_DIGITS});
        if (strlen(digits.text) == IMEISV_DIGITS)
            avp_put_text(writer, AVP_SOFTWARE_VERSION, digits.text + IMEI_DIGITS);
    }
}

static void put_features(const struct step *step, struct writer *writer)
{
    AVP_GROUP (writer, AVP_SUPPORTED_FEATURES) {
        avp_put(writer, AVP_VENDOR_ID, VENDOR_3GPP);
        avp_put(writer, AVP_FEATURE_LIST_ID, 1);
        avp_put(writer, AVP_FEATURE_LIST,
                FEATURE_BARRING | FEATURE_REACHABILITY | FEATURE_LOCATION |
                    (step->config->diameter.zone_codes_are_tacs ? FEATURE_ZONES : 0));
    }
}

void ulr_write(struct step *step, struct writer *writer, const struct s6a_message *message)
{
    put_features(step, writer);
    put_terminal(writer, message->imeisv);
    avp_put(writer, AVP_RAT_TYPE, RAT_TYPE_EUTRAN);
    avp_put(writer, AVP_ULR_FLAGS,
            ULR_OVER_S6A | (message->initial_attach ? ULR_INITIAL_ATTACH : 0));
    put_visited_plmn(writer, message->serving_plmn);
}

void ulr_read(struct step *step, struct avps avps, struct s6a_message *message)
{
    struct avps flags = avp_need(avps, AVP_ULR_FLAGS);

    (void)step;
    avp_number(avp_need(avps, AVP_RAT_TYPE));
    /* An SGSN must not take the MME's place. */
    if (!(avp_number(flags) & ULR_OVER_S6A))
        avp_refuse(flags);
    message->initial_attach = avp_number(flags) & ULR_INITIAL_ATTACH;
    message->serving_plmn = read_visited_plmn(avps);
    message->ignores_barring = true;
    AVP_EACH (features, avps, AVP_SUPPORTED_FEATURES)
        if (avp_number(avp_find(features, AVP_FEATURE_LIST_ID)) == 1 &&
            avp_number(avp_find(features, AVP_FEATURE_LIST)) & FEATURE_BARRING)
            message->ignores_barring = false;
}

void ula_write(struct step *step, struct writer *writer, const struct s6a_message *message)
{
    put_features(step, writer);
    avp_put(writer, AVP_ULA_FLAGS, ULA_SEPARATION);
    subscription_data_write(step, writer, message);
}

void ula_read(struct step *step, struct avps avps, struct s6a_message *message)
{
    struct avps data = avp_need(avps, AVP_SUBSCRIPTION_DATA);

    subscription_data_read(step, data, message);
    if (!(message->parts & PART_ALL_APNS))
        avp_refuse(data);
}

void pua_write(struct step *step, struct writer *writer, const struct s6a_message *message)
{
    (void)step;
    avp_put(writer, AVP_PUA_FLAGS, message->was_serving ? PUA_FREEZE_M_TMSI : 0);
}

void nor_write(struct step *step, struct writer *writer, const struct s6a_message *message)
{
    (void)step;
    avp_put(writer, AVP_NOR_FLAGS, NOR_OVER_S6A | (message->reachability ? NOR_UE_REACHABLE : 0));
}

void nor_read(struct step *step, struct avps avps, struct s6a_message *message)
{
    (void)step;
    message->reachability = avp_number(avp_find(avps, AVP_NOR_FLAGS)) & NOR_UE_REACHABLE;
}

void ecr_write(struct step *step, struct writer *writer, const struct s6a_message *message)
{
    (void)step;
    put_terminal(writer, message->imeisv);
}

/* 6.2.1.3: a fifteenth digit is ignored, and no list has software versions. */
void ecr_read(struct step *step, struct avps avps, struct s6a_message *message)
{
    struct avps imei = avp_need(avp_need(avps, AVP_TERMINAL_INFORMATION), AVP_IMEI);
    char text[IMEI_DIGITS + 2];

    (void)step;
    avp_text(imei, text, sizeof text);
    text[IMEI_DIGITS] = '\0';
    message->imeisv = digits_parse(text, IMEI_DIGITS, IMEI_DIGITS);
    if (!message->imeisv)
        avp_refuse(imei);
}

void eca_write(struct step *step, struct writer *writer, const struct s6a_message *message)
{
    (void)step;
    avp_put(writer, AVP_EQUIPMENT_STATUS, message->equipment);
}

void eca_read(struct step *step, struct avps avps, struct s6a_message *message)
{
    (void)step;
    message->equipment = (enum equipment_status)avp_number_in(avp_need(avps, AVP_EQUIPMENT_STATUS),
                                                              0, EQUIPMENT_TRACKED);
}
