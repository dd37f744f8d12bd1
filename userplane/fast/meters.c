#include "userplane/fast/meters.h"

#include <bpf/bpf.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

_Static_assert(sizeof(struct ledger) <= FAST_LEDGER_WORDS * sizeof(uint64_t), "a ledger must fit");
_Static_assert(sizeof(struct fast_meter) == 128, "a meter must not straddle cache lines");

static const size_t page_size = sizeof(struct fast_page);

static struct label next_page_name(const struct meters *meters)
{
    struct label name;

    snprintf(name.text, sizeof name.text, "meters%u", meters->page_count);
    return name;
}

static int open_next_page(const struct meters *meters, uint32_t id)
{
    struct bpf_map_info info = {0};
    int page = pins_open(meters->pins, next_page_name(meters).text);

    if (page >= 0 && bpf_obj_get_info_by_fd(page, &info, &(uint32_t){sizeof info}) == 0 &&
        info.id == id)
        return page;
    if (page >= 0)
        close(page);
    return bpf_map_get_fd_by_id(id);
}

/* Takes the descriptor. */
static bool map_page(struct meters *meters, int page)
{
    if (page < 0)
        return false;

    void *memory = mmap(NULL, page_size, PROT_READ | PROT_WRITE, MAP_SHARED, page, 0);

    pins_add(meters->pins, next_page_name(meters).text, page);
    close(page);
    if (memory == MAP_FAILED)
        return false;
    meters->pages[meters->page_count++] = memory;
    return true;
}

static bool add_page(struct meters *meters)
{
    LIBBPF_OPTS(bpf_map_create_opts, options, .map_flags = BPF_F_MMAPABLE);
    int page = bpf_map_create(BPF_MAP_TYPE_ARRAY, "meters", sizeof(uint32_t),
                              sizeof(struct fast_page), 1, &options);

    if (page < 0 || bpf_map_update_elem(meters->map, &meters->page_count, &page, BPF_ANY) == 0)
        return map_page(meters, page);
    close(page);
    return false;
}

bool meters_open(struct meters *meters, int map, const struct pins *pins)
{
    uint32_t id;

    *meters =
        (struct meters){.map = map, .pins = pins, .used = 1}; /* number 0 is never given out */
    while (bpf_map_lookup_elem(map, &meters->page_count, &id) == 0)
        if (!map_page(meters, open_next_page(meters, id)))
            return false;
    for (uint32_t number = 1; number < meters->page_count * FAST_PAGE_METERS; number++)
        meters->used += ledger_at(meters, number)->in_use;
    return meters->page_count || add_page(meters);
}

void meters_close(struct meters *meters)
{
    while (meters->page_count)
        munmap(meters->pages[--meters->page_count], page_size);
}

/*
 * The search goes round, and an eighth is kept free. So it is short, and a meter rests for long
 * enough that no packet of its last owner is still on its way.
 */
uint32_t meters_take(struct meters *meters, uint64_t seid)
{
    uint32_t capacity = meters->page_count * FAST_PAGE_METERS;

    if (meters->used >= capacity / 8 * 7) {
        if (!add_page(meters))
            return 0;
        capacity += FAST_PAGE_METERS;
    }
    do
        meters->cursor = meters->cursor + 1 < capacity ? meters->cursor + 1 : 1;
    while (ledger_at(meters, meters->cursor)->in_use);
    memset(meter_at(meters, meters->cursor), 0, sizeof(struct fast_meter));
    *ledger_at(meters, meters->cursor) = (struct ledger){.seid = seid, .in_use = true};
    meters->used++;
    return meters->cursor;
}

void meters_release(struct meters *meters, uint32_t number)
{
    ledger_at(meters, number)->in_use = false;
    meters->used--;
}
