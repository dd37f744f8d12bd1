#include "frontend/sctp/aliases.h"

static uint64_t path_key(const struct aliases *aliases, const struct sctp_path *path)
{
    uint64_t words[(sizeof *path + 7) / 8] = {0};
    uint64_t key = aliases->salt;

    memcpy(words, path, sizeof *path);
    FOR_EACH (word, words)
        key = hash_u64(key ^ *word);
    return key;
}

static uint64_t tag_key(const struct sctp_path *path, uint32_t tag)
{
    return (uint64_t)tag << 32 | (uint64_t)path->local_port << 16 | path->peer_port;
}

static void unmap(struct map *map, uint64_t key, const struct alias *alias)
{
    if (map_get(map, key) == alias)
        map_remove(map, key);
}

struct alias *aliases_find(struct aliases *aliases, const struct sctp_path *path)
{
    struct alias *alias = map_get(&aliases->by_path, path_key(aliases, path));

    return alias && path_equal(&alias->path, path) ? alias : NULL;
}

struct alias *aliases_find_by_tag(struct aliases *aliases, const struct sctp_path *path,
                                  uint32_t tag)
{
    return map_get(&aliases->by_tag, tag_key(path, tag));
}

struct alias *aliases_add(struct aliases *aliases, const struct sctp_path *path)
{
    for (size_t tries = 0; tries < ALIAS_COUNT; tries++) {
        struct alias *alias = &aliases->all[aliases->next++ % ALIAS_COUNT];

        if (alias->held)
            continue;
        aliases_remove(aliases, alias);
        alias->path = *path;
        alias->paths = (struct paths){.all = {*path}, .count = 1};
        map_put(&aliases->by_path, path_key(aliases, path), alias);
        return alias;
    }
    return NULL;
}

void aliases_set_tag(struct aliases *aliases, struct alias *alias, uint32_t tag)
{
    unmap(&aliases->by_tag, tag_key(&alias->path, alias->tag), alias);
    alias->tag = tag;
    map_put(&aliases->by_tag, tag_key(&alias->path, tag), alias);
}

void aliases_remove(struct aliases *aliases, struct alias *alias)
{
    unmap(&aliases->by_path, path_key(aliases, &alias->path), alias);
    unmap(&aliases->by_tag, tag_key(&alias->path, alias->tag), alias);
    *alias = (struct alias){0};
}

void aliases_free(struct aliases *aliases)
{
    map_free(&aliases->by_path);
    map_free(&aliases->by_tag);
}
