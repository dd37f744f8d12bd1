/*
 * The town. At each beat a phone or two are picked at random, and do something that suits their
 * state. A tide, of two slow waves, sets how much goes on. Nothing here waits or checks, so the
 * user can do to the core whatever they like.
 */
#include <math.h>

#include "common/crypto/random.h"
#include "ops/demo/keep.h"
#include "ops/radio/handover.h"

#define PHONES_FILE "phones.csv"
#define VOICE_RULE "voice,apn=ims,qci=1,gbr=64k/64k,filter=udp remote-port 5004"

enum {
    BEATS_A_SECOND = 1000 / TOWN_BEAT_MS,
    VOICE_EVERY = 4, /* so many phones, one has IMS and a voice bearer */
    MOST_PACKETS_A_BEAT = 48,
    PACKET_SIZE = 1300,
    PHONE_PORT = 40000,
    REGULAR_BEATS = 2 * BEATS_A_SECOND,
    REFUSAL_BEATS = 7 * BEATS_A_SECOND,
    STRAY_BEATS = 60 * BEATS_A_SECOND,
};

static const struct {
    const char *name;
    uint16_t tac;
} masts[] = {
    {"Harbour Office", 1}, {"Container Quay", 1}, {"Ferry Terminal", 1},
    {"Lighthouse", 2},     {"Salt Marsh", 2},     {"Boatyard", 3},
};

static size_t pick(size_t count)
{
    return random_u64() % count;
}

static bool by_chance(double probability)
{
    return (double)pick(1000) < 1000 * probability;
}

/* From 0.1 to 1. */
static double tide(const struct town *town)
{
    double seconds = (double)town->beats / BEATS_A_SECOND;

    return 0.55 + 0.33 * sin(2 * M_PI * seconds / 140) + 0.12 * sin(2 * M_PI * seconds / 37);
}

static bool has_voice(const struct town *town, const struct radio_ue *ue)
{
    return (ue->imsi - town->regular->imsi) % VOICE_EVERY == 0;
}

static struct radio_enb *another_mast(const struct town *town, const struct radio_ue *ue)
{
    struct radio_enb *const *enbs = town->sim->radio->enbs;
    size_t index = pick(ARRAY_SIZE(masts));

    return enbs[index] != ue->enb ? enbs[index] : enbs[(index + 1) % ARRAY_SIZE(masts)];
}

/* It pages a phone that is idle. While a user plane is away, there is no route to its phones. */
static void download(struct town *town, struct radio_ue *ue)
{
    static const uint8_t content[PACKET_SIZE];
    const struct radio_pdn *pdn = ue_pdn(ue, "internet");

    if (pdn)
        host_try_send(town->server, &pdn->ipv4, PHONE_PORT, BYTES_OF(content));
}

static void upload(struct town *town, struct radio_ue *ue)
{
    static const uint8_t content[PACKET_SIZE / 2];

    ue_send_udp(ue, &(struct uplink){.to = town->server_address,
                                     .from_port = PHONE_PORT,
                                     .to_port = town->server->port,
                                     .payload = BYTES_OF(content)});
}

static void wander(struct town *town, struct radio_ue *ue)
{
    ue_move(ue, another_mast(town, ue));
}

static void hand_over(struct town *town, struct radio_ue *ue)
{
    struct handover_options options = {.kind = by_chance(0.3) ? HANDOVER_S1 : HANDOVER_X2};

    enb_hand_over(ue, another_mast(town, ue), &options);
}

static void fall_quiet(struct town *town, struct radio_ue *ue)
{
    (void)town;
    enb_release_ue(ue, S1AP_CAUSE_USER_INACTIVITY);
}

static void leave(struct town *town, struct radio_ue *ue)
{
    if (ue != town->regular)
        ue_detach(ue);
}

typedef void habit(struct town *town, struct radio_ue *ue);

/* Each entry is as likely as the next. */
static habit *const when_idle[] = {download, download, upload, upload, wander, leave};
static habit *const when_connected[] = {fall_quiet, fall_quiet, fall_quiet,
                                        hand_over,  hand_over,  leave};

static void live(struct town *town, struct radio_ue *ue)
{
    if (ue_is_busy(ue))
        return;
    if (!ue->registered)
        ue_attach(ue);
    else if (ue_is_idle(ue))
        when_idle[pick(ARRAY_SIZE(when_idle))](town, ue);
    else if (has_voice(town, ue) && !ue_pdn(ue, "ims") && by_chance(0.7))
        ue_connect_pdn(ue, &(struct pdn_options){.apn = "ims"});
    else
        when_connected[pick(ARRAY_SIZE(when_connected))](town, ue);
}

static struct radio_ue *any_phone(const struct town *town)
{
    return town->sim->radio->ues[pick(town->phone_count)];
}

static void exchange_packets(struct town *town)
{
    for (long left = lround(MOST_PACKETS_A_BEAT * tide(town)); left > 0; left--) {
        struct radio_ue *ue = any_phone(town);

        if (ue_is_connected(ue))
            (by_chance(0.7) ? download : upload)(town, ue);
    }
}

void town_beat(struct town *town)
{
    uint64_t beat = ++town->beats;

    exchange_packets(town);
    if (by_chance(tide(town)))
        live(town, any_phone(town));
    if (beat % REGULAR_BEATS == 0)
        live(town, town->regular);
    if (beat % REFUSAL_BEATS == 0) {
        struct radio_ue *ue = town->refused[beat / REFUSAL_BEATS % REFUSAL_COUNT];

        if (!ue->registered) /* as it is once the user has mended its subscription */
            ue_attach(ue);
    }
    if (beat % STRAY_BEATS == 0)
        enb_setup(town->stray);
}

static void raise_masts(struct town *town)
{
    struct sim *sim = town->sim;

    for (size_t i = 0; i < ARRAY_SIZE(masts); i++) {
        struct radio_enb *enb =
            i < sim->radio->enb_count ? sim->radio->enbs[i] : sim_add_enb(sim, masts[i].tac);

        await_quietly(sim, enb_find_mme(enb, 1) && enb_find_mme(enb, 2), "%s has both MMEs",
                      masts[i].name);
        snprintf(enb->name, sizeof enb->name, "%s", masts[i].name);
        enb->tai.tac = masts[i].tac;
        enb_update_configuration(enb);
    }
    town->stray = sim_new_enb(sim, (struct tai){{.mcc = 999, .mnc = 70, .mnc_digits = 2}, 1});
    snprintf(town->stray->name, sizeof town->stray->name, "Fish Market");
    await_quietly(sim, town->stray->count.setup_failures, "an eNodeB of another PLMN is refused");
}

/* The numbers are from a range that is kept for fiction. */
static void describe_subscribers(struct town *town)
{
    struct path path = home_path(PHONES_FILE);
    FILE *file = fopen(path.text, "we");

    check_quietly(town->sim, file, "%s can be written", path.text);
    fputs("imsi,msisdn,apn,ue_ambr,rules\n", file);
    for (size_t i = 0; i < town->phone_count; i++) {
        const struct radio_ue *ue = town->sim->radio->ues[i];

        fprintf(file, "%s,447700900%03zu,%s\n", IMSI_OF(ue), i + 1,
                has_voice(town, ue) ? "internet|ims,50M/150M,\"" VOICE_RULE "\""
                                    : "internet,10M/50M,");
    }
    fclose(file);
    sim_command(town->sim, WORDS("subscriber", "import", path.text));
}

void town_build(struct town *town, struct sim *sim)
{
    *town = (struct town){.sim = sim,
                          .regular = sim->radio->ues[0],
                          .phone_count = sim->radio->ue_count,
                          .server = sim_host_socket(sim, 0)};
    raise_masts(town);
    describe_subscribers(town);
    town->refused[REFUSED_WRONG_KEY] = sim_add_ue(sim);
    town->refused[REFUSED_WRONG_KEY]->faults.wrong_key = true;
    town->refused[REFUSED_BARRED] = sim_add_ue_with(sim, WORDS("--barred"));
    town->refused[REFUSED_UNKNOWN] = sim_add_unknown_ue(sim);
    for (size_t i = 0; i < sim->radio->ue_count; i++) {
        struct radio_ue *ue = sim->radio->ues[i];

        ue_forget_identity(ue); /* so that its eNodeB picks either MME */
        ue_move(ue, another_mast(town, ue));
        ue_attach(ue);
    }
    await_quietly(sim, !radio_is_busy(sim->radio), "the phones have attached, or been refused");
    check_quietly(sim, town->regular->registered, "the first phone is attached");
    town->server_address = sim_gateway(sim, ue_pdn(town->regular, NULL), PDN_IPV4);
    for (size_t i = 1; i < town->phone_count; i++)
        if (by_chance(0.4))
            (by_chance(0.7) ? fall_quiet : leave)(town, sim->radio->ues[i]);
}
