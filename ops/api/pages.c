#include "ops/api/pages.h"

#include "ops/api/answer.h"
#include "ops/api/routes.h"

extern const char openapi_text[];

__asm__(".pushsection .rodata\n"
        "openapi_text: .incbin \"" OPENAPI_PATH "\"\n"
        ".byte 0\n"
        ".popsection");

bool page_find(const char *path, struct asset *page)
{
    const struct asset *asset = asset_find(path);

    if (asset)
        *page = *asset;
    else if (strcmp(path, API_PREFIX "/openapi.json") == 0)
        *page = (struct asset){path, JSON_TYPE, bytes_of_text(openapi_text)};
    else
        return false;
    return true;
}
