#include "userplane/fast/load.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "common/base/log.h"

__asm__(".pushsection .rodata\n"
        ".balign 8\n"
        "program_start: .incbin \"" PROGRAM_PATH "\"\n"
        "program_end:\n"
        ".popsection");
extern const char program_start[] __attribute__((visibility("hidden")));
extern const char program_end[] __attribute__((visibility("hidden")));

static const char *const map_names[MAP_COUNT] = {"settings", "counters", "entries", "hints",
                                                 "filters",  "peers",    "reviews", "pages"};
const char *const program_names[PROGRAM_COUNT] = {"from_cutter", "from_sgi", "from_tunnel",
                                                  "from_driver"};

PRINTF_LIKE(2, 0)
static int print_message(enum libbpf_print_level level, const char *format, va_list arguments)
{
    char text[512];

    if (level != LIBBPF_DEBUG && vsnprintf(text, sizeof text, format, arguments) > 0)
        log_debug("%s", text_trim(text));
    return 0;
}

void load_divert_messages(void)
{
    libbpf_set_print(print_message);
}

/* Which of our maps it is, or MAP_COUNT if none has its name and shape. */
static enum map_name recognise(const struct bpf_object *object, int descriptor)
{
    struct bpf_map_info info = {0};
    uint32_t size = sizeof info;

    if (bpf_obj_get_info_by_fd(descriptor, &info, &size) != 0)
        return MAP_COUNT;
    for (enum map_name name = 0; name < MAP_COUNT; name++) {
        const struct bpf_map *ours = bpf_object__find_map_by_name(object, map_names[name]);

        if (strcmp(info.name, map_names[name]) == 0 && info.key_size == bpf_map__key_size(ours) &&
            info.value_size == bpf_map__value_size(ours) &&
            info.max_entries == bpf_map__max_entries(ours))
            return name;
    }
    return MAP_COUNT;
}

/* Leaves -1 for each that it does not find. */
static void open_maps_of(const struct bpf_object *object, uint32_t program_id, int *maps)
{
    uint32_t ids[MAP_COUNT] = {0};
    struct bpf_prog_info info = {.nr_map_ids = MAP_COUNT, .map_ids = (uintptr_t)ids};
    uint32_t size = sizeof info;
    int program = bpf_prog_get_fd_by_id(program_id);

    memset(maps, -1, MAP_COUNT * sizeof *maps);
    if (program < 0)
        return;
    bpf_obj_get_info_by_fd(program, &info, &size);
    close(program);
    FOR_EACH (id, ids) {
        int map = bpf_map_get_fd_by_id(*id);
        enum map_name name = recognise(object, map);

        if (name < MAP_COUNT)
            maps[name] = map;
        else if (map >= 0)
            close(map);
    }
}

static bool inherit_maps(struct bpf_object *object, uint32_t predecessor)
{
    struct fast_settings settings = {0};
    int maps[MAP_COUNT];

    open_maps_of(object, predecessor, maps);

    bool usable = bpf_map_lookup_elem(maps[SETTINGS], &(uint32_t){0}, &settings) == 0 &&
                  settings.layout == FAST_LAYOUT;

    FOR_EACH (map, maps)
        usable &= *map >= 0;
    for (enum map_name name = 0; name < MAP_COUNT; name++) {
        if (usable)
            bpf_map__reuse_fd(bpf_object__find_map_by_name(object, map_names[name]), maps[name]);
        if (maps[name] >= 0)
            close(maps[name]);
    }
    if (!usable)
        log_warning("the fast path starts afresh: the maps of the last process have another "
                    "layout, or need CAP_SYS_ADMIN");
    return usable;
}

static struct bpf_program *program_of(const struct loaded *loaded, enum program_name name)
{
    return bpf_object__find_program_by_name(loaded->object, program_names[name]);
}

bool load_program(struct loaded *loaded, uint32_t predecessor, bool with_xdp,
                  struct problem *problem)
{
    size_t size = (uintptr_t)program_end - (uintptr_t)program_start;

    loaded->object = bpf_object__open_mem(program_start, size, NULL);
    if (!loaded->object)
        return refuse(problem, "libbpf cannot read the program: %s", strerror(errno));
    loaded->inherited = predecessor && inherit_maps(loaded->object, predecessor);
    bpf_program__set_autoload(program_of(loaded, FROM_DRIVER), with_xdp);

    int error = -bpf_object__load(loaded->object);

    if (error == EPERM)
        return refuse(problem, "no permission to load eBPF, which takes CAP_BPF, CAP_PERFMON and "
                               "CAP_NET_ADMIN outside any user namespace");
    if (error)
        return refuse(problem, "the kernel refuses the eBPF program: %s", strerror(error));
    for (enum map_name name = 0; name < MAP_COUNT; name++)
        loaded->maps[name] = bpf_object__find_map_fd_by_name(loaded->object, map_names[name]);
    for (enum program_name name = 0; name < PROGRAM_COUNT; name++)
        loaded->programs[name] = bpf_program__fd(program_of(loaded, name));
    return true;
}

void unload_program(struct loaded *loaded)
{
    bpf_object__close(loaded->object);
    *loaded = (struct loaded){0};
}
