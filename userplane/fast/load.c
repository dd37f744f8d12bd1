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

static struct bpf_map_info describe_map(int map)
{
    struct bpf_map_info info = {0};

    bpf_obj_get_info_by_fd(map, &info, &(uint32_t){sizeof info});
    return info;
}

static void open_by_ids(uint32_t program_id, int *maps)
{
    uint32_t ids[MAP_COUNT] = {0};
    struct bpf_prog_info info = {.nr_map_ids = MAP_COUNT, .map_ids = (uintptr_t)ids};
    int program = bpf_prog_get_fd_by_id(program_id);

    memset(maps, -1, MAP_COUNT * sizeof *maps);
    if (program < 0)
        return;
    bpf_obj_get_info_by_fd(program, &info, &(uint32_t){sizeof info});
    close(program);
    FOR_EACH (id, ids) {
        int map = bpf_map_get_fd_by_id(*id);
        struct bpf_map_info found = describe_map(map);
        enum map_name name = 0;

        while (name < MAP_COUNT && strcmp(found.name, map_names[name]) != 0)
            name++;
        if (name < MAP_COUNT)
            maps[name] = map;
        else if (map >= 0)
            close(map);
    }
}

static bool has_our_layout(struct heritage *heritage)
{
    int settings = heritage->maps[SETTINGS];

    FOR_EACH (map, heritage->maps)
        if (*map < 0)
            return false;
    return describe_map(settings).value_size == sizeof heritage->settings &&
           bpf_map_lookup_elem(settings, &(uint32_t){0}, &heritage->settings) == 0 &&
           heritage->settings.layout == FAST_LAYOUT;
}

void heritage_open(struct heritage *heritage, const struct pins *pins, uint32_t predecessor)
{
    for (enum map_name name = 0; name < MAP_COUNT; name++)
        heritage->maps[name] = pins_open(pins, map_names[name]);
    heritage->is_usable = has_our_layout(heritage) && heritage->settings.program == predecessor;
    if (heritage->is_usable || !predecessor)
        return;
    heritage_close(heritage);
    open_by_ids(predecessor, heritage->maps);
    heritage->is_usable = has_our_layout(heritage);
    if (!heritage->is_usable)
        log_warning("the fast path starts afresh: the maps of the last process have another "
                    "layout, or have no pins and need CAP_SYS_ADMIN");
}

void heritage_close(const struct heritage *heritage)
{
    FOR_EACH (map, heritage->maps)
        if (*map >= 0)
            close(*map);
}

static struct bpf_program *program_of(const struct loaded *loaded, enum program_name name)
{
    return bpf_object__find_program_by_name(loaded->object, program_names[name]);
}

bool load_program(struct loaded *loaded, const struct heritage *heritage, bool with_xdp,
                  struct problem *problem)
{
    size_t size = (uintptr_t)program_end - (uintptr_t)program_start;

    loaded->object = bpf_object__open_mem(program_start, size, NULL);
    if (!loaded->object)
        return refuse(problem, "libbpf cannot read the program: %s", strerror(errno));
    loaded->inherited = heritage->is_usable;
    for (enum map_name name = 0; loaded->inherited && name < MAP_COUNT; name++)
        bpf_map__reuse_fd(bpf_object__find_map_by_name(loaded->object, map_names[name]),
                          heritage->maps[name]);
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

bool load_pin_maps(const struct loaded *loaded, const struct pins *pins)
{
    for (enum map_name name = 0; name < MAP_COUNT; name++)
        if (!pins_add(pins, map_names[name], loaded->maps[name]))
            return false;
    return true;
}

uint32_t load_program_id(const struct loaded *loaded, enum program_name name)
{
    struct bpf_prog_info info = {0};

    bpf_obj_get_info_by_fd(loaded->programs[name], &info, &(uint32_t){sizeof info});
    return info.id;
}

void unload_program(struct loaded *loaded)
{
    bpf_object__close(loaded->object);
    *loaded = (struct loaded){0};
}
