/*
 * Warning messages (TS 23.401 5.12), from a cell broadcast centre and from the operator.
 *
 *      centre --- MME 1 --- near (TAC 1)          MME 2 --- far (TAC 2)
 *                       `-- shared (TAC 1) -------'     `-- aside (TAC 3)
 */
#include "common/base/netlink.h"
#include "common/bus/subject.h"
#include "common/wire/warning/pages.h"
#include "ops/sim/scenario.h"

enum { ALERT = 4371, UNKNOWN_TAC = 9 };

struct centre {
    struct sctp_association *association;
    bool is_up, has_gone;
    unsigned heard[WARNING_TYPE_COUNT];
    unsigned reports, empty_enbs; /* in indications */
    enum sbcap_cause cause;       /* these three of the last answer */
    size_t unknown_count;
    uint16_t unknown_tac;
    unsigned answers;
};

struct stage {
    struct sim *sim;
    struct sctp_endpoint *sctp;
    struct centre centre, stranger;
    struct radio_enb *near, *shared, *far, *aside;
    struct s1ap_scratch scratch;
};

static void on_up(void *stage, struct sctp_association *association)
{
    (void)stage;
    ((struct centre *)association->owner)->is_up = true;
}

static void on_down(void *stage, struct sctp_association *association, const char *reason)
{
    (void)stage, (void)reason;
    ((struct centre *)association->owner)->has_gone = true;
}

static void on_message(void *context, struct sctp_association *association,
                       const struct sctp_message *arrival)
{
    struct stage *stage = context;
    struct centre *centre = association->owner;
    struct warning_message message;

    if (arrival->ppid != SBCAP_PPID ||
        warning_decode(arrival->payload, WARNING_ON_SBC, &message, &stage->scratch).cause) {
        centre->heard[WARNING_UNKNOWN_MESSAGE]++;
        return;
    }
    centre->heard[message.type]++;
    centre->reports += message.report.list.size > 0;
    centre->empty_enbs += message.empty_enbs.count;
    if (message.has_cause) {
        centre->answers++;
        centre->cause = message.cause;
        centre->unknown_count = message.tais.count;
        centre->unknown_tac = message.tais.count ? message.tais.items[0].tac : 0;
    }
}

static void connect_centre(struct stage *stage, struct centre *centre,
                           const struct ip_address *from)
{
    const struct config *config = &stage->sim->config;
    struct sctp_error error;

    centre->association = sctp_endpoint_connect(stage->sctp, from, &config->address,
                                                config->cell_broadcast.port, &error);
    if (!centre->association)
        sim_fail(stage->sim, "%s", error.text);
    centre->association->owner = centre;
}

static enum sbcap_cause ask_raw(struct stage *stage, struct bytes pdu)
{
    unsigned answers = stage->centre.answers;

    sctp_association_send(stage->centre.association, 0, SBCAP_PPID, pdu);
    await_quietly(stage->sim, stage->centre.answers > answers, "the MME answers the centre");
    return stage->centre.cause;
}

static enum sbcap_cause ask(struct stage *stage, const struct warning_message *request)
{
    uint8_t buffer[2048];
    struct writer pdu = WRITER_OF(buffer);

    warning_encode(&pdu, WARNING_ON_SBC, request);
    return ask_raw(stage, written(&pdu));
}

static bool on_air(const struct stage *stage, size_t near, size_t shared, size_t far, size_t aside)
{
    return stage->near->warnings.count == near && stage->shared->warnings.count == shared &&
           stage->far->warnings.count == far && stage->aside->warnings.count == aside;
}

static struct radio_enb *add_enb(struct sim *sim, uint16_t tac, const struct machine *mme)
{
    struct radio_enb *enb = sim_new_enb(sim, (struct tai){sim->config.plmn, tac});

    enb->own_mme = mme->address;
    await(sim, enb->ready, "eNodeB %u is set up in tracking area %u, with MME %u alone", enb->id,
          tac, mme->number);
    return enb;
}

static void set_up(struct stage *stage)
{
    struct sim *sim = stage->sim;
    const struct machine *mmes = sim->site->frontends;
    struct ip_prefix unlisted = {{IPV4_SIZE, {10, 200, 0, 99}}, 24};
    struct sctp_error error;

    radio_link_add_mme(sim->link, &mmes[1].address);
    stage->shared = sim->enb;
    await(sim, stage->shared->s1[1].ready, "eNodeB 1 has both MMEs");
    stage->near = add_enb(sim, 1, &mmes[0]);
    stage->far = add_enb(sim, 2, &mmes[1]);
    stage->aside = add_enb(sim, 3, &mmes[1]);
    await_quietly(sim,
                  machine_figure(&mmes[0], "polled_shards") < SHARD_COUNT &&
                      machine_figure(&mmes[1], "polled_shards") < SHARD_COUNT,
                  "the MMEs know of each other");

    stage->sctp = sctp_endpoint_client(
        &(struct sctp_setup){sim->loop, .handlers = {on_up, on_down, on_message, NULL},
                             .context = stage},
        &error);
    if (!stage->sctp)
        sim_fail(sim, "%s", error.text);
    connect_centre(stage, &stage->centre, &sim->network.radio_address);
    await(sim, stage->centre.is_up, "the listed centre connects to MME 1");
    check_quietly(sim, netlink_add_address(BRIDGED_DEVICE, &unlisted),
                  "the radio gets a second address");
    connect_centre(stage, &stage->stranger, &unlisted.address);
    await(sim, stage->stranger.has_gone && machine_figure(mmes, "sbc_associations_refused") == 1,
          "one that is not listed is turned away");
}

static void warn_from_the_centre(struct stage *stage)
{
    struct sim *sim = stage->sim;
    const struct centre *centre = &stage->centre;
    struct plmn plmn = sim->config.plmn;
    struct tai tais[] = {{plmn, UNKNOWN_TAC}, {plmn, 1}, {plmn, 2}};
    struct warning_message request = {
        WARNING_WRITE_REQUEST, .id = ALERT,     .serial = 0x4010,   .tais = {tais, 1},
        .period = 30,          .broadcasts = 7, .concurrent = true, .wants_indication = true};
    struct cbs_pages pages;
    struct problem problem;

    warning_set_text(&request, "Flood: go to high ground", &pages, &problem);
    check(sim, ask(stage, &request) == SBCAP_TRACKING_AREA_NOT_VALID,
          "a warning for no known area is refused");
    request.tais.count = 3;
    check(sim,
          ask(stage, &request) == SBCAP_ACCEPTED && centre->unknown_count == 1 &&
              centre->unknown_tac == UNKNOWN_TAC,
          "one for areas 1, 2 and 9 is accepted, and 9 is named as unknown");
    await(sim, centre->heard[WARNING_WRITE_INDICATION] == 3 && centre->reports == 3,
          "the centre hears of three cells, one through MME 2");
    check(sim, on_air(stage, 1, 1, 1, 0) && stage->shared->warnings.requests == 1,
          "exactly the eNodeBs of those areas have it, once each");

    request.type = WARNING_STOP_REQUEST;
    request.tais.count = 0;
    check(sim, ask(stage, &request) == SBCAP_ACCEPTED, "Stop Warning with no list is accepted");
    await(sim, centre->heard[WARNING_STOP_INDICATION] == 4, "every eNodeB answers the Kill");
    check(sim, on_air(stage, 0, 0, 0, 0) && centre->reports == 6 && centre->empty_enbs == 1,
          "three have stopped, and one had nothing to stop");
}

/* The eNodeB is MME 2's, which has no centre. */
static void restart_a_cell(struct stage *stage)
{
    static const uint8_t cells[] = {0x00, 0x00, 0x00, 0xf1, 0x10, 0x00, 0x00, 0x30, 0x10};
    static const uint8_t tais[] = {0x00, 0x00, 0x00, 0x00, 0xf1, 0x10, 0x00, 0x02};
    struct sim *sim = stage->sim;
    struct warning_message message = {.has_enb = true,
                                      .enb = {sim->config.plmn, S1AP_MACRO_ENB, stage->far->id},
                                      .cells = BYTES_OF(cells),
                                      .restarted_tais = BYTES_OF(tais)};
    uint8_t buffer[128];

    for (message.type = WARNING_RESTART; message.type <= WARNING_FAILURE; message.type++) {
        struct writer pdu = WRITER_OF(buffer);

        warning_encode(&pdu, WARNING_ON_S1, &message);
        enb_send_raw(stage->far, 0, written(&pdu));
    }
    await(sim, stage->centre.heard[WARNING_RESTART] && stage->centre.heard[WARNING_FAILURE],
          "PWS Restart and Failure Indications reach the centre");

    message.type = WARNING_WRITE_REQUEST;
    message.id = 4352;
    message.has_etws_type = true;
    message.period = MAX_REPETITION_PERIOD + 1;
    message.broadcasts = 1;
    check(sim, ask(stage, &message) == SBCAP_ACCEPTED, "it reloads that eNodeB");
    await(sim, on_air(stage, 0, 0, 1, 0), "which alone gets the warning");
}

static void send_bad_input(struct stage *stage)
{
    static const uint8_t cut_short[] = {0x00, 0x00, 0x00, 0x20, 0x00};
    static const uint8_t unknown_procedure[] = {0x00, 0x63, 0x00, 0x03, 0x00, 0x00, 0x00};
    static const uint8_t ids_alone[] = {0x00, 0x00, 0x00, 0x0f, 0x00, 0x00, 0x02, 0x00, 0x05, 0x00,
                                        0x02, 0x11, 0x13, 0x00, 0x0b, 0x00, 0x02, 0x00, 0x01};
    struct sim *sim = stage->sim;

    check(sim,
          ask_raw(stage, BYTES_OF(cut_short)) == SBCAP_TRANSFER_SYNTAX_ERROR &&
              ask_raw(stage, BYTES_OF(unknown_procedure)) == SBCAP_UNRECOGNISED_MESSAGE &&
              ask(stage, &(struct warning_message){.type = WARNING_STOP_RESPONSE}) ==
                  SBCAP_NOT_COMPATIBLE_WITH_STATE &&
              stage->centre.heard[WARNING_ERROR_INDICATION] == 3,
          "a broken PDU, an unknown procedure and a stray response each draw an Error Indication");
    check(sim, ask_raw(stage, BYTES_OF(ids_alone)) == SBCAP_MISSING_MANDATORY_ELEMENT,
          "a request that lacks its repetition period is refused");
}

static bool says(struct sim *sim, const struct machine *machine, const char *const *words,
                 int status, const char *text)
{
    return sim_try_command_on(sim, machine, words) == status && strstr(sim->output, text);
}

static void warn_from_the_command_line(struct stage *stage)
{
    struct sim *sim = stage->sim;
    const struct machine *mme = &sim->site->frontends[1];
    char long_text[1400] = "";

    memset(long_text, 'x', sizeof long_text - 1);
    check(sim,
          says(sim, mme, WORDS("warning", "send", long_text), 2, "too long") &&
              says(sim, mme, WORDS("warning", "send", "Fire", "--tac", "9"), 2, "not among"),
          "the operator's warning is refused if it is too long, or for an unknown area");
    stage->aside->warnings.out_of_order = true;
    check(sim,
          says(sim, sim->site->workers,
               WORDS("warning", "send", "地震です", "--etws", "tsunami", "--serial", "5", "--tac",
                     "1", "--tac", "3", "--repeat", "10", "--count", "3"),
               0, "2 of 3 eNodeBs confirmed") &&
              on_air(stage, 1, 1, 1, 0) && stage->far->warnings.requests == 2,
          "from a worker's machine it reaches areas 1 and 3, where one eNodeB fails to broadcast");
    check(sim,
          says(sim, mme, WORDS("warning", "stop", "--all", "--json"), 0, "\"confirmed\": 3") &&
              on_air(stage, 0, 0, 0, 0),
          "from MME 2's machine the operator stops all warnings");
}

static void warning(struct sim *sim)
{
    static struct stage stage;

    stage.sim = sim;
    set_up(&stage);
    warn_from_the_centre(&stage);
    restart_a_cell(&stage);
    send_bad_input(&stage);
    warn_from_the_command_line(&stage);
    check(sim,
          !stage.centre.heard[WARNING_UNKNOWN_MESSAGE] && !stage.centre.has_gone &&
              stage.centre.heard[WARNING_WRITE_INDICATION] == 3,
          "the centre has had nothing that it did not ask for");
    sctp_endpoint_close(stage.sctp);
}

const struct scenario warning_scenarios[] = {
    {"warning", warning,
     "Public warnings from a cell broadcast centre and the operator, across a pool",
     POOL_OF_TWO "cell_broadcast: {centres: [10.200.0.2]}"},
    {0},
};
