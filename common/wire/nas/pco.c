#include "common/wire/nas/pco.h"

enum { HEADER_PPP = 0x80 };

/* These three have a long length whoever sends them. The others that can are for 5G networks. */
static size_t length_width(uint16_t id)
{
    enum { SERVICE_LEVEL_AA = 0x0041, SDNAEPC_EAP = 0x0051, UE_POLICY = 0x0056 };

    return id == SERVICE_LEVEL_AA || id == SDNAEPC_EAP || id == UE_POLICY ? 2 : 1;
}

struct reader pco_open(struct bytes pco)
{
    struct reader options = reader_of(pco);

    if (options.left)
        read_u8(&options); /* every configuration protocol means PPP */
    return options;
}

bool pco_next(struct reader *options, struct pco_container *container)
{
    if (!options->left)
        return false;
    container->id = read_u16(options);
    container->contents = read_bytes(options, read_uint(options, length_width(container->id)));
    return !options->failed;
}

bool pco_find(struct bytes pco, uint16_t id, struct bytes *contents)
{
    struct reader options = pco_open(pco);

    for (struct pco_container container; pco_next(&options, &container);) {
        if (container.id != id)
            continue;
        if (contents)
            *contents = container.contents;
        return true;
    }
    return false;
}

struct length_mark pco_begin(struct writer *writer, uint16_t id)
{
    if (!writer->size)
        write_u8(writer, HEADER_PPP);
    write_u16(writer, id);
    return length_begin(writer, length_width(id));
}

void pco_write(struct writer *writer, uint16_t id, struct bytes contents)
{
    struct length_mark mark = pco_begin(writer, id);

    write_bytes(writer, contents);
    length_end(writer, mark);
}
