-- The directory. Both are called with its key, an entry, a deadline and, if it is held, any word.

local DIRECTORY_DOUBTS = 'j:{pool}'

define('doubt_listing', function(keys, args)
    if args[3] then
        redis.call('ZADD', keys[1], '0', args[1])
    end
    return redis.call('ZADD', DIRECTORY_DOUBTS, args[2], args[1])
end)

define('settle_listing', function(keys, args)
    local entry, held = args[1], args[3]
    local is_latest = tonumber(redis.call('ZSCORE', DIRECTORY_DOUBTS, entry)) == tonumber(args[2])
    if is_latest then
        redis.call('ZREM', DIRECTORY_DOUBTS, entry)
    end
    if held then
        redis.call('ZADD', keys[1], '0', entry)
    elseif is_latest then
        redis.call('ZREM', keys[1], entry)
    end
end)
