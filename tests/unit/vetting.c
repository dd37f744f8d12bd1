/* Authentication and key changes that meet other requests, genuine and forged. */
#include "support/world_scenes.h"

#include "ops/radio/ue_private.h"

static void forge_attach(struct radio_ue *stranger, const struct radio_ue *victim)
{
    uint8_t buffer[64];
    struct writer request = WRITER_OF(buffer);

    emm_encode(&request, &(struct emm_message){.type = EMM_ATTACH_REQUEST,
                                               .attach_type = ATTACH_EPS,
                                               .ksi = NAS_KSI_NONE,
                                               .imsi = victim->imsi,
                                               .ue_network_capability = hex("f070"),
                                               .esm = hex("0201d0 11")});
    assert_false(request.failed);
    stranger_send(stranger, written(&request), NULL);
}

/* It has made its RES, and holds that back. */
static void stall_reauthentication(struct radio_ue *ue)
{
    ue->faults.lost.type = EMM_AUTHENTICATION_RESPONSE;
    ue->faults.lost.times = 1;
    world_command(ue, COMMAND_AUTHENTICATE);
    world_await(!ue->faults.lost.times);
}

static void send_stalled_response(struct radio_ue *ue)
{
    ue_send_emm(ue, &(struct emm_message){.type = EMM_AUTHENTICATION_RESPONSE,
                                          .res = BYTES_OF(ue->private->res)});
}

TEST(a_stranger_cannot_make_a_genuine_response_false)
{
    struct radio_ue *ue = attached_ue();
    struct radio_ue *stranger = radio_add_stranger(ue->enb);

    stall_reauthentication(ue);
    ue_ignore(ue, EMM_AUTHENTICATION_REQUEST, 1); /* any further one is still on its way */
    forge_attach(stranger, ue);
    world_run(100);
    ue_send_raw_nas(stranger, hex("0753 08 0000000000000000"));
    world_await(!stranger->connection);
    world_run(100);
    send_stalled_response(ue);
    rest();
    assert_int_equal(ue->count.authentication_rejects, 0);
    assert_well(ue);
    assert_int_equal(ue->count.authentications, 2);
    assert_int_equal(ue->count.security_modes, 2);
}

TEST(a_stranger_cannot_put_off_new_keys)
{
    struct radio_ue *ue = attached_ue();
    struct radio_ue *stranger = radio_add_stranger(ue->enb);

    forge_attach(stranger, ue);
    world_await(stranger->last_message == EMM_AUTHENTICATION_REQUEST);
    world_command(ue, COMMAND_AUTHENTICATE);
    world_run(500);
    assert_int_equal(ue->count.security_modes, 2);
    assert_null(stranger->connection);
    assert_well(ue);
}

TEST(a_ue_that_restarts_during_reauthentication_attaches)
{
    for (int keeps_keys = 0; keeps_keys < 2; keeps_keys++) {
        struct radio_ue *ue = attached_ue();

        stall_reauthentication(ue);
        if (!keeps_keys)
            ue_forget_identity(ue);
        ue_attach(ue);
        assert_well(ue);
        assert_int_equal(ue->count.attaches, 2);
        /* Without a MAC it waits for its old connection to end. */
        assert_int_equal(ue->count.attach_requests, keeps_keys ? 2 : 3);
    }
}

TEST(a_reauthentication_outlasts_its_connection)
{
    struct radio_ue *ue = attached_ue();

    stall_reauthentication(ue);
    go_idle(ue);
    ue_request_service(ue);
    assert_well(ue);
    assert_int_equal(ue->count.security_modes, 2);
}

/* TS 24.301 5.5.1.2.7 e */
TEST(another_attach_request_may_cross_the_challenge)
{
    struct radio_ue *ue = detached_ue();

    ue->faults.lost.type = EMM_AUTHENTICATION_RESPONSE;
    ue->faults.lost.times = 1;
    ue_attach(ue);
    world_await(!ue->faults.lost.times);
    ue->settings.drx_frames = 64;
    ue_end_transaction(ue, UE_ABORTED);
    ue_start_attach(ue);
    send_stalled_response(ue);
    rest();
    assert_int_equal(ue->count.authentication_rejects, 0);
    assert_well(ue);
    assert_int_equal(emm_drx_frames(world_record(ue)->mme.drx), 64);
}

/* As when a repeated command has crossed the first answer. */
TEST(the_kenb_is_of_the_latest_security_mode_complete)
{
    struct radio_ue *ue = detached_ue();

    ue->settings.pdn.information_transfer = true;
    ue_attach(ue);
    world_await(ue->count.security_modes == 1);
    FOR_EACH (count, ue->private->kenb_counts)
        *count = ue->security.uplink_count;
    ue_send_emm_as(ue, &(struct emm_message){.type = EMM_SECURITY_MODE_COMPLETE},
                   SECURITY_HEADER_CIPHERED_NEW);
    assert_well(ue);
}
