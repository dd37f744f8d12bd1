/* The build writes ASSET_LIST, with a line ASSET(symbol, path, type, file, size) for each file. */
#include "ops/console/assets.h"

#define HTML "text/html; charset=utf-8"
#define CSS "text/css; charset=utf-8"
#define JS "text/javascript; charset=utf-8"
#define SVG "image/svg+xml"

#define ASSET(symbol, path, type, file, size)                                        \
    __asm__(".pushsection .rodata\n" #symbol ": .incbin \"" file "\"\n.popsection"); \
    extern const uint8_t symbol[] __attribute__((visibility("hidden")));
#include ASSET_LIST
#undef ASSET

static const struct asset assets[] = {
#define ASSET(symbol, path, type, file, size) {path, type, {symbol, size}},
#include ASSET_LIST
#undef ASSET
};

const struct asset *asset_find(const char *path)
{
    if (strcmp(path, "/") == 0)
        path = "/index.html";
    FOR_EACH (asset, assets)
        if (strcmp(asset->path, path) == 0)
            return asset;
    return NULL;
}
