/* A file of subscribers in any format and encoding, as far as an import goes without the store. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "fuzz/target.h"
#include "ops/provision/batch.h"

static const char yaml[] = "plmn: 001-01\ntacs: [1]\naddress: 10.200.0.1\napns:\n"
                           "  - {name: internet, ipv4: 10.45.0.0/16}\n"
                           "  - {name: ims, ipv4: 10.46.0.0/16, ipv6: '2001:db8:46::/48'}\n";

/* What is accepted must be readable once it is stored, and fit for export. */
static void check_subscriber(const struct draft *draft)
{
    static uint8_t room[64 << 10];
    static struct subscription stored;
    struct writer writer = WRITER_OF(room);

    subscription_write(&writer, &draft->subscriber.subscription);
    require(!writer.failed && subscription_read(written(&writer), &stored));
    for (const struct subscriber_field *field = subscriber_fields; field->name; field++)
        if (field->append)
            field->append(&(struct field_text){0}, draft);
}

void fuzz_sim_files(struct bytes input)
{
    static struct config config;
    struct batch batch = {.config = &config};
    struct problem problem;
    int file = memfd_create("subscribers", 0);
    char path[32];

    if (!config.tac_count)
        require(config_parse("fuzz", yaml, &config, &(struct config_error){0}));
    require(write(file, input.data, input.size) == (ssize_t)input.size);
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);

    bool is_readable = batch_read_file(&batch, path, &problem);

    for (size_t i = 0; is_readable && i < batch.count; i++) {
        struct draft draft = {.config = &config, .keeps_apn_options = true};

        draft_begin_new(&draft, batch.imsis[i]);
        if (batch_fill(&batch, i, &draft, &problem))
            check_subscriber(&draft);
    }
    json_decref(remarks_take(&batch.remarks));
    batch_free(&batch);
    close(file);
}
