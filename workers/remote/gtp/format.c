/* How the GTP proxy's section is stored. */
#include "workers/remote/gtp/internal.h"

static const struct field end_fields[] = {
    BOUNDED(1, struct gtp_end, side, MME_ON_S10),
    BOUNDED(2, struct gtp_end, sgw, 1),
    BOUNDED(3, struct gtp_end, lbi, EBI_LAST),
};
static const struct schema end_schema = VALUE_SCHEMA(struct gtp_end, end_fields);

static const struct field link_fields[] = {
    NUMBER(1, struct gtp_link, teid),
    STRUCT(2, struct gtp_link, end, end_schema),
    STRUCT(3, struct gtp_link, peer, tunnel_schema),
    STRUCT(4, struct gtp_link, former, tunnel_schema),
    NUMBER(5, struct gtp_link, since_ms),
    NUMBER(6, struct gtp_link, used_ms),
    NUMBER(7, struct gtp_link, lbis),
    NUMBER(8, struct gtp_link, awaited),
};
static const struct schema link_schema = SCHEMA(struct gtp_link, link_fields);

static const struct field part_fields[] = {
    NUMBER(1, struct gtp_part, is_used),
    NUMBER(2, struct gtp_part, ebi),
    NUMBER(3, struct gtp_part, reference),
    NUMBER(4, struct gtp_part, cause),
    STRUCT(5, struct gtp_part, theirs, tunnel_schema),
    STRUCT(6, struct gtp_part, ours, tunnel_schema),
};
static const struct schema part_schema = VALUE_SCHEMA(struct gtp_part, part_fields);

static const struct field parts_fields[] = {SLOTS(1, struct gtp_parts, items, part_schema)};
const struct schema gtp_parts_schema = VALUE_SCHEMA(struct gtp_parts, parts_fields);

static const struct field transaction_fields[] = {
    NUMBER(1, struct gtp_transaction, type),
    NUMBER(2, struct gtp_transaction, sequence),
    NUMBER(3, struct gtp_transaction, digest),
    IP(4, struct gtp_transaction, source.address),
    NUMBER(5, struct gtp_transaction, source.port),
    NUMBER(6, struct gtp_transaction, frontend),
    NUMBER(7, struct gtp_transaction, argument),
    NUMBER(8, struct gtp_transaction, began_ms),
    STRUCT(9, struct gtp_transaction, timer, timer_schema),
    NUMBER(10, struct gtp_transaction, is_answered),
    VIEW(11, struct gtp_transaction, reply),
    BOUNDED(12, struct gtp_transaction, side, MME_ON_S10),
    NUMBER(13, struct gtp_transaction, teid),
    STRUCT(14, struct gtp_transaction, from, tunnel_schema),
    NUMBER(15, struct gtp_transaction, lbi),
    NUMBER(16, struct gtp_transaction, pti),
    NUMBER(17, struct gtp_transaction, reference),
    NUMBER(18, struct gtp_transaction, forwards_directly),
    NUMBER(19, struct gtp_transaction, removed),
    VIEW(20, struct gtp_transaction, parts),
    NUMBER(21, struct gtp_transaction, may_carry),
};
static const struct schema transaction_schema = SCHEMA(struct gtp_transaction, transaction_fields);

static const struct field note_fields[] = {
    STRUCT(1, struct gtp_note, end, end_schema),
    NUMBER(2, struct gtp_note, teid),
    BOUNDED(3, struct gtp_note, letter.type, UINT8_MAX),
    STRUCT(4, struct gtp_note, letter.to, tunnel_schema),
    NUMBER(5, struct gtp_note, letter.relocates),
    NUMBER(6, struct gtp_note, letter.lbi),
    NUMBER(7, struct gtp_note, letter.ebi),
    NUMBER(8, struct gtp_note, letter.reference),
    NUMBER(9, struct gtp_note, letter.pti),
    STRUCT(10, struct gtp_note, letter.qos, bearer_qos_schema),
    STRUCT(11, struct gtp_note, letter.ambr, bit_rates_schema),
    STRUCT(12, struct gtp_note, letter.pgw, tunnel_schema),
    NUMBER(13, struct gtp_note, letter.switches_path),
};
const struct schema gtp_note_schema = VALUE_SCHEMA(struct gtp_note, note_fields);

static const struct field ue_fields[] = {
    NUMBER(1, struct gtp_ue, teid_block),
    NUMBER(2, struct gtp_ue, next_teid),
    NUMBER(3, struct gtp_ue, last_reference),
    NUMBER(4, struct gtp_ue, has_transactions),
    SLOTS(5, struct gtp_ue, links, link_schema),
    SLOTS(6, struct gtp_ue, transactions, transaction_schema),
};
const struct schema gtp_ue_schema = SCHEMA(struct gtp_ue, ue_fields);
