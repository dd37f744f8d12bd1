#include "common/wire/presence.h"

#include "common/wire/bcd.h"

enum { PLMN_SIZE = 3, COUNT_MASK = 63, OTHER_RADIO_SIZE = 7 };

/* An eNodeB's id is the first bits of its cells' 28. */
enum { CELL_BITS = 28, MACRO_BITS = 20, SHORT_MACRO_BITS = 18, LONG_MACRO_BITS = 21 };
enum { IS_SHORT_MACRO = 0x800000 };

static bool begins_cell(uint32_t id, unsigned bits, uint32_t cell)
{
    return (id & ((1U << bits) - 1)) == cell >> (CELL_BITS - bits);
}

bool presence_area_contains(const struct presence_area *area, uint16_t tac, uint32_t cell)
{
    bool found = false;

    for (size_t i = 0; i < area->tac_count; i++)
        found |= area->tacs[i] == tac;
    for (size_t i = 0; i < area->enb_count; i++)
        found |= begins_cell(area->enbs[i], MACRO_BITS, cell);
    for (size_t i = 0; i < area->cell_count; i++)
        found |= area->cells[i] == cell;
    return found;
}

static void write_element(struct writer *writer, struct plmn plmn, uint32_t id, size_t size)
{
    bcd_plmn_write(writer, plmn);
    write_uint(writer, id, size);
}

void presence_elements_write(struct writer *writer, const struct presence_area *area,
                             struct plmn plmn)
{
    const uint8_t counts[] = {area->tac_count << 4, area->enb_count, 0, area->cell_count, 0, 0};

    if (presence_area_is_empty(area))
        return;
    write_bytes(writer, BYTES_OF(counts));
    for (size_t i = 0; i < area->tac_count; i++)
        write_element(writer, plmn, area->tacs[i], 2);
    for (size_t i = 0; i < area->enb_count; i++)
        write_element(writer, plmn, area->enbs[i], 3);
    for (size_t i = 0; i < area->cell_count; i++)
        write_element(writer, plmn, area->cells[i], 4);
}

/* False for another network's, or one that is cut short. */
static bool read_element(struct reader *reader, struct plmn plmn, size_t size, uint32_t *id)
{
    struct reader digits = reader_of(read_bytes(reader, PLMN_SIZE));

    *id = (uint32_t)read_uint(reader, size);
    return plmn_equal(bcd_plmn_read(&digits), plmn) && !reader->failed;
}

/* Reads all the lists, and says whether one has the place. */
static bool walk(struct reader *reader, struct tai tai, struct ecgi ecgi)
{
    uint8_t areas = read_u8(reader);
    unsigned macros = read_u8(reader) & COUNT_MASK;
    unsigned cells = read_u8(reader) & COUNT_MASK; /* a home eNodeB's id is its cell's */
    unsigned others = areas & 15;
    bool found = false;
    uint32_t id;

    cells += read_u8(reader) & COUNT_MASK;
    others += read_u8(reader) & COUNT_MASK;
    others += read_u8(reader) & COUNT_MASK;
    for (unsigned left = areas >> 4; left; left--)
        found |= read_element(reader, tai.plmn, 2, &id) && id == tai.tac;
    for (; macros; macros--)
        found |= read_element(reader, ecgi.plmn, 3, &id) && begins_cell(id, MACRO_BITS, ecgi.cell);
    for (; cells; cells--)
        found |= read_element(reader, ecgi.plmn, 4, &id) && begins_cell(id, CELL_BITS, ecgi.cell);
    read_bytes(reader, (size_t)others * OTHER_RADIO_SIZE);
    for (unsigned left = reader->left ? read_u8(reader) & COUNT_MASK : 0; left; left--)
        found |=
            read_element(reader, ecgi.plmn, 3, &id) &&
            begins_cell(id, id & IS_SHORT_MACRO ? SHORT_MACRO_BITS : LONG_MACRO_BITS, ecgi.cell);
    return found;
}

bool presence_elements_read(struct bytes given, struct bytes *elements)
{
    struct reader reader = reader_of(given);

    *elements = (struct bytes){0};
    if (!given.size)
        return true;
    walk(&reader, (struct tai){0}, (struct ecgi){0});
    if (!reader.failed)
        *elements = (struct bytes){given.data, given.size - reader.left};
    return !reader.failed;
}

bool presence_elements_contain(struct bytes elements, struct tai tai, struct ecgi ecgi)
{
    struct reader reader = reader_of(elements);

    return walk(&reader, tai, ecgi);
}
