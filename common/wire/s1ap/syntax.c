/* Walks the descriptions of syntax.h. Their nesting is fixed, so input cannot deepen the stack. */
#include "common/wire/s1ap/syntax.h"

typedef S1AP_LIST(void) any_list;

static uint64_t load(const struct s1ap_field *field, const void *value)
{
    switch (field->size) {
    case sizeof(uint8_t):
        return *(const uint8_t *)value;
    case sizeof(uint16_t):
        return *(const uint16_t *)value;
    case sizeof(uint32_t):
        return *(const uint32_t *)value;
    case sizeof(uint64_t):
        return *(const uint64_t *)value;
    default:
        return 0;
    }
}

static void store(const struct s1ap_field *field, void *value, uint64_t number)
{
    if (field->size == sizeof(uint8_t))
        *(uint8_t *)value = (uint8_t)number;
    else if (field->size == sizeof(uint16_t))
        *(uint16_t *)value = (uint16_t)number;
    else if (field->size == sizeof(uint32_t))
        *(uint32_t *)value = (uint32_t)number;
    else if (field->size == sizeof(uint64_t))
        *(uint64_t *)value = number;
}

void s1ap_note(struct s1ap_findings *findings, struct s1ap_ie_error error)
{
    findings->rejected |= error.criticality == S1AP_REJECT;
    if (error.criticality != S1AP_IGNORE && findings->count < S1AP_MAX_ERRORS)
        findings->errors[findings->count++] = error;
}

struct s1ap_raw_ie s1ap_read_raw_ie(struct per_reader *in)
{
    struct s1ap_raw_ie ie;

    ie.id = per_read_integer(in, 0, UINT16_MAX);
    ie.criticality = per_read_integer(in, S1AP_REJECT, S1AP_NOTIFY);
    ie.value = per_read_string(in);
    return ie;
}

bool s1ap_read_ie(struct s1ap_decoder *decoder, struct s1ap_raw_ie ie,
                  const struct s1ap_field *field, void *parent)
{
    struct s1ap_decoder inner = {per_reader_of(ie.value, decoder->in.scratch), decoder->findings,
                                 .not_understood = !field};

    if (field) {
        s1ap_read_field(&inner, field, parent);
        if (!inner.in.failed && !inner.not_understood)
            return true;
        memset((uint8_t *)parent + field->offset, 0, field->size);
    }
    if (inner.in.failed)
        per_fail(&decoder->in);
    else
        s1ap_note(decoder->findings, (struct s1ap_ie_error){ie.criticality, ie.id, false});
    return false;
}

void s1ap_write_ie(struct per_writer *out, uint16_t id, enum s1ap_criticality criticality,
                   const struct s1ap_field *field, const void *parent)
{
    per_write_integer(out, id, 0, UINT16_MAX);
    per_write_integer(out, criticality, S1AP_REJECT, S1AP_NOTIFY);

    size_t start = per_open_begin(out);

    s1ap_write_field(out, field, parent);
    per_open_end(out, start);
}

static uint64_t meaning(const struct s1ap_syntax *syntax, uint32_t index)
{
    return syntax->meanings ? syntax->meanings[index] : syntax->low + index;
}

static void read_enumerated(struct s1ap_decoder *decoder, const struct s1ap_field *field,
                            void *value)
{
    const struct s1ap_syntax *syntax = field->syntax;
    uint32_t index = per_read_index(&decoder->in, syntax->root_count);

    if (index > syntax->high - syntax->low)
        decoder->not_understood = true;
    else
        store(field, value, meaning(syntax, index));
}

static void write_enumerated(struct per_writer *out, const struct s1ap_field *field,
                             const void *value)
{
    const struct s1ap_syntax *syntax = field->syntax;

    for (uint32_t index = 0; index <= syntax->high - syntax->low; index++) {
        if (meaning(syntax, index) == load(field, value)) {
            per_write_index(out, index, syntax->root_count);
            return;
        }
    }
    out->octets->failed = true;
}

void s1ap_skip_extensions(struct per_reader *in)
{
    for (size_t count = per_read_integer(in, 1, UINT16_MAX); count && !in->failed; count--)
        s1ap_read_raw_ie(in);
}

static void read_extensions(struct s1ap_decoder *decoder, const struct s1ap_syntax *syntax,
                            void *value)
{
    for (size_t left = per_read_integer(&decoder->in, 1, UINT16_MAX); left && !decoder->in.failed;
         left--) {
        struct s1ap_raw_ie ie = s1ap_read_raw_ie(&decoder->in);

        for (size_t i = 0; i < syntax->extension_count; i++)
            if (syntax->extensions[i].id == ie.id)
                s1ap_read_ie(decoder, ie, &syntax->extensions[i].field, value);
    }
}

static size_t count_extensions(const struct s1ap_syntax *syntax, const void *value)
{
    size_t count = 0;

    for (size_t i = 0; i < syntax->extension_count; i++)
        count += s1ap_is_given(&syntax->extensions[i].field, value);
    return count;
}

static void write_extensions(struct per_writer *out, const struct s1ap_syntax *syntax,
                             const void *value)
{
    per_write_integer(out, count_extensions(syntax, value), 1, UINT16_MAX);
    for (size_t i = 0; i < syntax->extension_count; i++) {
        const struct s1ap_extension *it = &syntax->extensions[i];

        if (s1ap_is_given(&it->field, value))
            s1ap_write_ie(out, it->id, it->criticality, &it->field, value);
    }
}

static void read_sequence(struct s1ap_decoder *decoder, const struct s1ap_field *field, void *value)
{
    const struct s1ap_syntax *syntax = field->syntax;
    bool has_additions = !syntax->is_closed && per_read_bits(&decoder->in, 1);
    uint32_t absent = 0;

    for (size_t i = 0; i < syntax->field_count; i++)
        if (syntax->fields[i].optional && !per_read_bits(&decoder->in, 1))
            absent |= 1U << i;

    bool has_ie_extensions = per_read_bits(&decoder->in, 1);

    for (size_t i = 0; i < syntax->field_count; i++)
        if (!(absent >> i & 1))
            s1ap_read_field(decoder, &syntax->fields[i], value);
    if (has_ie_extensions)
        read_extensions(decoder, syntax, value);
    if (has_additions)
        per_skip_additions(&decoder->in);
}

static void write_sequence(struct per_writer *out, const struct s1ap_field *field,
                           const void *value)
{
    const struct s1ap_field *first = field->syntax->fields;
    const struct s1ap_field *end = first + field->syntax->field_count;
    bool has_ie_extensions = count_extensions(field->syntax, value) > 0;

    if (!field->syntax->is_closed)
        per_write_bits(out, 0, 1); /* no additions */
    for (const struct s1ap_field *member = first; member < end; member++)
        if (member->optional)
            per_write_bits(out, s1ap_is_given(member, value), 1);
    per_write_bits(out, has_ie_extensions, 1);
    for (const struct s1ap_field *member = first; member < end; member++)
        if (!member->optional || s1ap_is_given(member, value))
            s1ap_write_field(out, member, value);
    if (has_ie_extensions)
        write_extensions(out, field->syntax, value);
}

static bool any_member_is_given(const struct s1ap_field *field, const void *value)
{
    for (size_t i = 0; i < field->syntax->field_count; i++)
        if (s1ap_is_given(&field->syntax->fields[i], value))
            return true;
    return false;
}

static void read_choice(struct s1ap_decoder *decoder, const struct s1ap_field *field, void *value)
{
    uint32_t index = per_read_index(&decoder->in, field->syntax->field_count);

    if (index < field->syntax->field_count) {
        s1ap_read_field(decoder, &field->syntax->fields[index], value);
    } else {
        per_read_string(&decoder->in);
        decoder->not_understood = true;
    }
}

static void write_choice(struct per_writer *out, const struct s1ap_field *field, const void *value)
{
    size_t index = field->syntax->choose ? field->syntax->choose(value) : 0;

    per_write_index(out, index, field->syntax->field_count);
    s1ap_write_field(out, &field->syntax->fields[index], value);
}

/* An item that is an IE has a criticality of its own, and may be dropped alone. */
static bool read_item(struct s1ap_decoder *decoder, const struct s1ap_syntax *list, void *item)
{
    memset(item, 0, list->fields->size);
    if (!list->item_id) {
        s1ap_read_field(decoder, list->fields, item);
        return true;
    }

    struct s1ap_raw_ie ie = s1ap_read_raw_ie(&decoder->in);

    return s1ap_read_ie(decoder, ie, ie.id == list->item_id ? list->fields : NULL, item);
}

static void read_list(struct s1ap_decoder *decoder, const struct s1ap_field *field, void *value)
{
    struct writer *scratch = decoder->in.scratch;
    size_t item_size = field->syntax->fields->size;
    size_t count = per_read_integer(&decoder->in, 1, field->syntax->high);

    write_space(scratch, -scratch->size % _Alignof(max_align_t));

    uint8_t *items = write_space(scratch, count * item_size);
    any_list list = {items, 0};

    if (!items) {
        per_fail(&decoder->in);
        return;
    }
    while (count-- && !decoder->in.failed)
        list.count += read_item(decoder, field->syntax, items + list.count * item_size);
    decoder->not_understood |= list.count == 0;
    memcpy(value, &list, sizeof list);
}

static any_list list_at(const void *value)
{
    any_list list;

    memcpy(&list, value, sizeof list);
    return list;
}

static void write_list(struct per_writer *out, const struct s1ap_field *field, const void *value)
{
    const struct s1ap_syntax *syntax = field->syntax;
    any_list list = list_at(value);

    per_write_integer(out, list.count, 1, syntax->high);
    for (size_t i = 0; i < list.count && !out->octets->failed; i++) {
        const void *item = (const uint8_t *)list.items + i * syntax->fields->size;

        if (syntax->item_id)
            s1ap_write_ie(out, syntax->item_id, syntax->item_criticality, syntax->fields, item);
        else
            s1ap_write_field(out, syntax->fields, item);
    }
}

void s1ap_read_field(struct s1ap_decoder *decoder, const struct s1ap_field *field, void *parent)
{
    const struct s1ap_syntax *syntax = field->syntax;
    void *value = (uint8_t *)parent + field->offset;

    switch (syntax->form) {
    case FORM_IGNORED:
        break;
    case FORM_INTEGER:
        store(field, value, per_read_integer(&decoder->in, syntax->low, syntax->high));
        break;
    case FORM_BITS:
        store(field, value, per_read_fixed(&decoder->in, syntax->bits));
        break;
    case FORM_ENUMERATED:
        read_enumerated(decoder, field, value);
        break;
    case FORM_SEQUENCE:
        read_sequence(decoder, field, value);
        break;
    case FORM_CHOICE:
        read_choice(decoder, field, value);
        break;
    case FORM_LIST:
        read_list(decoder, field, value);
        break;
    case FORM_CUSTOM:
        syntax->read(decoder, value);
        break;
    }
    if (field->flag && !decoder->in.failed && !decoder->not_understood)
        ((bool *)parent)[field->flag - 1] = true;
}

void s1ap_write_field(struct per_writer *out, const struct s1ap_field *field, const void *parent)
{
    const struct s1ap_syntax *syntax = field->syntax;
    const void *value = (const uint8_t *)parent + field->offset;

    switch (syntax->form) {
    case FORM_IGNORED:
        break;
    case FORM_INTEGER:
        per_write_integer(out, load(field, value), syntax->low, syntax->high);
        break;
    case FORM_BITS:
        per_write_fixed(out, load(field, value), syntax->bits);
        break;
    case FORM_ENUMERATED:
        write_enumerated(out, field, value);
        break;
    case FORM_SEQUENCE:
        write_sequence(out, field, value);
        break;
    case FORM_CHOICE:
        write_choice(out, field, value);
        break;
    case FORM_LIST:
        write_list(out, field, value);
        break;
    case FORM_CUSTOM:
        syntax->write(out, value);
        break;
    }
}

bool s1ap_is_given(const struct s1ap_field *field, const void *parent)
{
    const struct s1ap_syntax *syntax = field->syntax;
    const void *value = (const uint8_t *)parent + field->offset;

    if (field->flag)
        return ((const bool *)parent)[field->flag - 1];
    if (syntax->is_given)
        return syntax->is_given(value);
    if (syntax->form == FORM_SEQUENCE)
        return any_member_is_given(field, value);
    return syntax->form == FORM_LIST ? list_at(value).count : load(field, value);
}
