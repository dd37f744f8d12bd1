/*
 * A second opinion on our codecs. Tshark starts slowly, so one run reads a whole batch of PDUs.
 *
 * `dissector` is tshark's name for it: "s1ap", "nas-eps", "nas-eps_plain", "pfcp", "gtp"... The
 * test fails if any PDU is malformed or draws an expert error. Values are as `tshark -T fields`
 * prints them: joined by commas when a field occurs more than once, and empty when it is absent.
 */
#pragma once

#include "support/unit.h"

struct dissection;

/* `fields` are names with spaces between them. */
struct dissection *tshark_read(const char *dissector, const struct bytes *pdus, size_t count,
                               const char *fields);
const char *tshark_value(const struct dissection *dissection, size_t pdu, const char *field);
void tshark_free(struct dissection *dissection);

struct tshark_case {
    struct bytes pdu;
    const char *expected; /* "pfcp.seqno=7; pfcp.ie_type=60,96; pfcp.seid=" */
};

/* Reads the PDUs, prints every field that is not as expected, and fails if there is one. */
void tshark_expect(const char *dissector, const struct tshark_case *cases, size_t count);
