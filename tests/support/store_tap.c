#include "support/store_tap.h"

store_caller *store_tap;
store_caller store_call_tapped __asm__("__wrap_store_call");

void store_call_tapped(struct store *store, const struct call *call, const struct bytes *words,
                       size_t count)
{
    (store_tap ? store_tap : store_call_untapped)(store, call, words, count);
}
