#include "common/wire/warning/pages.h"

#include "common/wire/alphabet.h"

enum { CODING_GSM = 0x0f, CODING_UCS2 = 0x48 }; /* neither names a language */
enum { SEPTETS_PER_PAGE = CBS_PAGE_SIZE * 8 / 7, PADDING = '\r' };

/* Each fills a page from the text, and returns how many of its octets are not padding. */
static size_t write_gsm_page(struct writer *content, struct reader *text)
{
    uint8_t buffer[SEPTETS_PER_PAGE + 2];
    struct writer septets = WRITER_OF(buffer);
    size_t used = 0;

    /* A character of two septets is not split between pages. */
    for (struct reader ahead = *text; ahead.left; *text = ahead, used = septets.size) {
        gsm_put(&septets, utf8_take(&ahead));
        if (septets.size > SEPTETS_PER_PAGE)
            break;
    }
    memset(buffer + used, PADDING, sizeof buffer - used);
    gsm_pack(content, (struct bytes){buffer, SEPTETS_PER_PAGE});
    return (7 * used + 7) / 8;
}

static size_t write_ucs2_page(struct writer *content, struct reader *text)
{
    size_t used = 0;

    for (size_t i = 0; i < CBS_PAGE_SIZE / 2; i++) {
        used += text->left ? 2 : 0;
        write_u16(content, text->left ? utf8_take(text) : PADDING);
    }
    return used;
}

bool warning_set_text(struct warning_message *message, const char *text, struct cbs_pages *pages,
                      struct problem *problem)
{
    struct reader rest = reader_of(bytes_of_text(text));
    struct writer content = WRITER_OF(pages->octets);
    bool is_gsm = true;

    if (!rest.left)
        return refuse(problem, "the text is empty");
    for (struct reader all = rest; all.left;) {
        char16_t character = utf8_take(&all);
        uint8_t septets[2];

        if (character == REPLACEMENT_CHARACTER)
            return refuse(
                problem,
                "the text must be UTF-8, with no character beyond UCS-2, such as an emoji");
        is_gsm &= gsm_put(&WRITER_OF(septets), character);
    }
    write_u8(&content, 0);
    for (; rest.left && pages->octets[0] < CBS_MAX_PAGES; pages->octets[0]++)
        write_u8(&content, (uint8_t)(is_gsm ? write_gsm_page : write_ucs2_page)(&content, &rest));
    if (rest.left)
        return refuse(problem, "the text is too long: a warning holds %d characters %s",
                      CBS_MAX_PAGES * (is_gsm ? SEPTETS_PER_PAGE : CBS_PAGE_SIZE / 2),
                      is_gsm
                          ? "of the GSM alphabet, in which ^{}[]\\|~ and the euro sign count twice"
                          : "when any is outside the GSM alphabet");
    message->has_coding = true;
    message->coding = is_gsm ? CODING_GSM : CODING_UCS2;
    message->content = written(&content);
    return true;
}
