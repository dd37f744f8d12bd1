#!lua name=dunlin_v4
-- What must be atomic, as one library of Redis functions: the files of this folder, joined in the
-- order of their names. docs/store.md has the keys and values.
--
-- A call names one key, and derives the others, which are in the same slot. Any change of behaviour
-- needs a new version here, above and in client.h: the release before may be using the same store.
local PREFIX = 'dunlin_v4_'

local function define(name, callback, flags)
    redis.register_function{function_name = PREFIX .. name, callback = callback, flags = flags}
end

-- Epochs, which only a cluster keeps in keys. There a call has a second key, "{2a}EPOCH".

local STALE = 'EPOCH the shard has another epoch by now'

local function is_stale(keys)
    if keys[2] then
        local tag, epoch = keys[2]:match('(.*})(.*)')
        return redis.call('HGET', 'e:' .. tag, 'epoch') ~= epoch
    end
end

-- Answers with the epoch. It stays if the shard has only moved here from the term `moved_from`.
define('adopt', function(keys, args)
    local key, term, moved_from, closes = keys[1], args[1], args[2], args[3]
    local old_term, epoch = unpack(redis.call('HMGET', key, 'term', 'epoch'))
    if old_term == term then
        return epoch
    elseif old_term ~= moved_from then
        epoch = term
        if old_term and closes then
            redis.call('HSET', key, 'closed', '1')
        end
    end
    redis.call('HSET', key, 'term', term, 'epoch', epoch)
    return epoch
end)

define('audited', function(keys, args)
    if is_stale(keys) then
        return redis.error_reply(STALE)
    end
    redis.call('HDEL', keys[1], 'closed')
    return args[1] and redis.call('HSET', keys[1], 'audited', args[1])
end)
