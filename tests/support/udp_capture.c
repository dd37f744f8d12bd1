#include "support/udp_capture.h"

#include <endian.h>
#include <limits.h>
#include <stdio.h>

#include "common/wire/packet.h"

enum { ETHERNET_HEADER_SIZE = 14, CAPTURED_SIZE = 2 };

size_t udp_capture_read(const char *name, uint16_t port, void (*consume)(struct bytes payload))
{
    static uint8_t frame[1 << 17];
    char path[PATH_MAX];
    uint32_t header[6];
    size_t count = 0;

    snprintf(path, sizeof path, "%s/../shared/captures/%s", SOURCE_DIR, name);

    FILE *file = fopen(path, "re");

    if (!file) {
        print_message("skipped: there is no %s\n", path);
        skip();
        return 0;
    }
    assert_int_equal(fread(header, sizeof header, 1, file), 1);
    assert_int_equal(le32toh(header[0]) >> 16, 0xa1b2);
    while (fread(header, sizeof *header, 4, file) == 4) {
        size_t size = le32toh(header[CAPTURED_SIZE]);
        struct packet packet;

        assert_in_range(size, ETHERNET_HEADER_SIZE, sizeof frame);
        assert_int_equal(fread(frame, 1, size, file), size);
        if (packet_parse((struct bytes){frame + ETHERNET_HEADER_SIZE, size - ETHERNET_HEADER_SIZE},
                         &packet) &&
            packet.protocol == IPPROTO_UDP && packet.destination_port == port) {
            consume(packet.payload);
            count++;
        }
    }
    fclose(file);
    return count;
}
