/* What eNodeBs, UEs, cell broadcast centres and MSCs send. */
#include "common/crypto/nas_security.h"
#include "common/wire/nas/esm.h"
#include "common/wire/nas/pco.h"
#include "common/wire/nas/tft.h"
#include "common/wire/s1ap/containers.h"
#include "common/wire/sgsap.h"
#include "common/wire/warning/warning.h"
#include "fuzz/target.h"

static struct s1ap_scratch scratch;
static uint8_t room[2 * MAX_WARNING_PDU];

static bool recode_s1ap(struct bytes input, int variant, struct writer *output)
{
    struct s1ap_message message, reply;
    struct s1ap_result result = s1ap_decode(input, &message, &scratch);
    struct s1ap_son_transfer transfer;

    (void)variant;
    if (s1ap_error_reply(&result, &message, &reply)) {
        struct writer answer = WRITER_OF(room);

        s1ap_encode(&answer, &reply);
        require(!answer.failed);
    }
    if (result.status != S1AP_OK)
        return false;
    s1ap_read_son_transfer(message.container, &transfer);
    s1ap_encode(output, &message);
    return true;
}

static bool recode_warning(struct bytes input, int interface, struct writer *output)
{
    struct warning_message message;
    struct s1ap_result result = warning_decode(input, interface, &message, &scratch);

    if (result.cause)
        sbcap_cause_of(&result);
    if (result.status != S1AP_OK)
        return false;
    if (message.type < WARNING_WRITE_INDICATION)
        warning_encode(&WRITER_OF(room),
                       interface == WARNING_ON_S1 ? WARNING_ON_SBC : WARNING_ON_S1, &message);
    warning_encode(output, interface, &message);
    return true;
}

void fuzz_s1ap(struct bytes input)
{
    require_stable(recode_s1ap, 0, input);
}

void fuzz_sbcap(struct bytes input)
{
    require_stable(recode_warning, WARNING_ON_SBC, input);
    require_stable(recode_warning, WARNING_ON_S1, input);
}

static bool recode_sgsap(struct bytes input, int sender, struct writer *output)
{
    struct sgsap_message message;

    if (sgsap_decode(input, sender, &message)) {
        if (message.identity.size)
            sgsap_give_identity(message.identity, &(struct emm_message){0});
        sgsap_encode(output, &message);
        return true;
    }
    if (message.refusal) {
        struct sgsap_message status = sgsap_status(input, message.imsi, message.refusal);
        struct writer answer = {.data = room, .capacity = SGSAP_MAX_SIZE};

        sgsap_encode(&answer, &status);
        require(!answer.failed);
    }
    return false;
}

void fuzz_sgsap(struct bytes input)
{
    require_stable(recode_sgsap, SGSAP_FROM_MME, input);
    require_stable(recode_sgsap, SGSAP_FROM_VLR, input);
}

static bool recode_tft(struct bytes input, int is_dedicated, struct writer *output)
{
    struct tft tft, current = {0};

    if (tft_decode(input, &tft))
        return false;
    tft_apply(&current, &tft, is_dedicated);
    tft_apply(&current, &tft, is_dedicated);
    tft_encode(output, &tft);
    return true;
}

static void read_options(struct bytes pco)
{
    struct reader options = pco_open(pco);

    for (struct pco_container container; pco_next(&options, &container);)
        touch(container.contents);
}

static bool recode_esm(struct bytes input, int direction, struct writer *output)
{
    struct esm_message message;

    if (!esm_decode(input, direction, &message))
        return false;
    read_options(message.pco);
    read_options(message.extended_pco);
    esm_encode(output, &message);
    return true;
}

static bool recode_emm(struct bytes input, int direction, struct writer *output)
{
    struct emm_message message;
    uint8_t capability[MAX_UE_SECURITY_CAPABILITY];

    if (!emm_decode(input, direction, &message))
        return false;
    touch(emm_security_capability(message.ue_network_capability, message.ms_network_capability,
                                  capability));
    emm_encode(output, &message);
    return true;
}

/* The input is taken for a protected PDU, a plain message, a PCO and a TFT in turn. */
void fuzz_nas(struct bytes input)
{
    struct nas_security security = {0};

    touch(nas_peek(input).plain);
    nas_unprotect(&security, NAS_UPLINK, input, &WRITER_OF(room), NULL);
    nas_check_service_request(&security, input, NULL);
    for (int direction = NAS_UPLINK; direction <= NAS_DOWNLINK; direction++) {
        require_stable(recode_emm, direction, input);
        require_stable(recode_esm, direction, input);
    }
    read_options(input);
    require_stable(recode_tft, input.size % 2 != 0, input);
}
