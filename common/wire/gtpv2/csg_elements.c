/* A codec for each kind of value that closed subscriber groups use (TS 29.274 8.75 to 8.79). */
#include "common/wire/bcd.h"
#include "common/wire/gtpv2/elements.h"
#include "common/wire/gtpv2/grammar.h"

enum { ACCESS_MODE = 0xc0, HYBRID_MODE = 0x40, LEAVES = 0x02, IS_MEMBER = 0x01, ALL_CELLS = 0x07 };

static struct cell_csg take_id(struct reader *value)
{
    return (struct cell_csg){.id = read_u32(value) & MAX_CSG_ID, .exists = true};
}

static struct gtpv2_user_csg take_user_csg(struct reader *value)
{
    struct gtpv2_user_csg user = {.plmn = bcd_plmn_read(value)};
    struct cell_csg csg = take_id(value);
    uint8_t flags = read_u8(value);

    csg.is_hybrid = (flags & ACCESS_MODE) == HYBRID_MODE;
    csg.is_member = !csg.is_hybrid || flags & IS_MEMBER;
    if (!(flags & LEAVES))
        user.csg = csg;
    return user;
}

static void put_user_csg(struct writer *value, const struct gtpv2_user_csg *user)
{
    uint8_t mode = user->csg.is_hybrid ? HYBRID_MODE | user->csg.is_member : 0;

    bcd_plmn_write(value, user->plmn);
    write_u32(value, user->csg.id);
    write_u8(value, user->csg.exists ? mode : LEAVES);
}

static struct reporting_action take_action(struct reader *value)
{
    return (struct reporting_action){true, read_u8(value) & ALL_CELLS};
}

CODEC(csg_reporting, struct reporting_action, 1, take_action(value), write_u8(value, it->changes),
      it->is_given);
CODEC(user_csg, struct gtpv2_user_csg, 8, take_user_csg(value), put_user_csg(value, it),
      it->plmn.mnc_digits);
CODEC(csg_id, struct cell_csg, 4, take_id(value), write_u32(value, it->id), it->exists);
/* The other way round than in User CSG Information. */
CODEC(membership, enum csg_membership, 1, read_u8(value) & 1 ? CSG_NOT_MEMBER : CSG_MEMBER,
      write_u8(value, *it == CSG_NOT_MEMBER), *it != CSG_UNSTATED);
