/* A radio on real SCTP and UDP, against a listener in a private network namespace. */
#include "support/sctp_sides.h"

#include "ops/radio/enb.h"
#include "ops/radio/link.h"

TEST(enodebs_connect_and_come_back_after_a_lost_association)
{
    begin_sides("127.0.0.1");

    struct ip_address address = ip_of("127.0.0.1");
    struct radio *radio = radio_new(1, &address);
    struct radio_link_setup setup = {.loop = loop, .mme = address};
    struct radio_link *link = radio_link_open(radio, &setup, &sctp_failure);
    struct radio_enb *enb = radio_add_enb(radio, (struct tai){{1, 1, 2}, 1});

    assert_non_null(link);
    assert_null(radio_link_open(radio, &setup, &sctp_failure));
    assert_non_null(strstr(sctp_failure.text, "cannot bind GTP-U to 127.0.0.1"));

    RUN_UNTIL(server.messages >= 1);
    assert_int_equal(server.last.ppid, S1AP_PPID);
    sctp_association_abort(server.newest);
    RUN_UNTIL(server.ups == 2 && enb->associated && enb->count.associations_lost == 1);
    enb_drop_association(enb);
    RUN_UNTIL(server.ups == 3 && enb->associated);

    /* A Reset of the whole interface. */
    sctp_association_send(server.newest, 0, S1AP_PPID,
                          hex("000e000d 000002 0002400143 005c000100"));
    RUN_UNTIL(enb->count.resets_received == 1);

    radio_send_gtpu_echo(radio, &address); /* which it answers itself */
    RUN_UNTIL(radio->gtpu.echo_responses == 1);
    assert_string_equal(radio->first_violation, "");
    radio_link_close(link);
    radio_free(radio);
}
