-- Members, orders, commands and secrets. All are called with the key of the members.

local ORDERS, COMMANDS, SECRETS = 'o:{core}', 'q:{core}', 'k:{core}'
local BEAT_EVICTED, BEAT_OTHER_SECRETS = 2, 3
local MEMBER_HEAD_SIZE = 17 -- heard at (8), id (8), dead (1)
local FINGERPRINT_SIZE = 32
local COMMAND_SIZE = 9

local function clock_ms()
    local time = redis.call('TIME')
    return time[1] * 1000 + (time[2] - time[2] % 1000) / 1000
end

local function put_member(members, place, entry)
    if entry == '' then
        redis.call('HDEL', members, place)
    else
        redis.call('HSET', members, place, struct.pack('>I8', clock_ms()) .. entry)
    end
end

-- Is this incarnation dead, or has a later one taken its place?
local function is_over(members, place, entry)
    local held = redis.call('HGET', members, place)
    if not held or #held < MEMBER_HEAD_SIZE or entry == '' then
        return false
    end
    local _, holder, dead = struct.unpack('>I8I8B', held)
    local id = struct.unpack('>I8', entry)
    return holder > id or (holder == id and dead ~= 0)
end

local function orders_of(code)
    return redis.call('HMGET', ORDERS, code .. ':weight', code .. ':draining', code .. ':name',
                      code .. ':overload')
end

local function offer_secrets(offer)
    local held = redis.call('GET', SECRETS) or ''
    if #offer > #held and offer:sub(1, #held) == held then
        redis.call('SET', SECRETS, offer)
        return offer
    end
    return held
end

define('beat', function(keys, args)
    local place, entry, secrets, most_commands = args[1], args[2], args[3], args[4]
    if secrets ~= '' and
        offer_secrets(secrets):sub(1, FINGERPRINT_SIZE) ~= secrets:sub(1, FINGERPRINT_SIZE) then
        return BEAT_OTHER_SECRETS
    elseif is_over(keys[1], place, entry) then
        return BEAT_EVICTED
    end
    put_member(keys[1], place, entry)
    local commands = most_commands ~= '0' and redis.call('LPOP', COMMANDS, most_commands) or {}
    return {clock_ms(), redis.call('HVALS', keys[1]), orders_of(place), table.concat(commands)}
end, {'allow-oom'})

define('replace_member', function(keys, args)
    local held = redis.call('HGET', keys[1], args[1]) or ''
    if (#held < MEMBER_HEAD_SIZE and '' or held:sub(1, MEMBER_HEAD_SIZE)) ~= args[3] then
        return 0
    end
    put_member(keys[1], args[1], args[2])
    return 1
end, {'allow-oom'})

define('leave', function(keys, args)
    if not is_over(keys[1], args[1], args[2]) then
        put_member(keys[1], args[1], args[2])
    end
end, {'allow-oom'})

define('members', function(keys)
    return {clock_ms(), redis.call('HVALS', keys[1])}
end, {'no-writes'})

define('order', function(_, args)
    local field = args[1] .. ':' .. args[2]
    return args[3] == '' and redis.call('HDEL', ORDERS, field) or
        redis.call('HSET', ORDERS, field, args[3])
end)

define('orders', function(_, args)
    return orders_of(args[1])
end, {'no-writes'})

-- Answers with how many were waiting before.
define('command', function(_, args)
    local commands, waiting = args[1], redis.call('LLEN', COMMANDS)
    if #commands > 0 and waiting + #commands / COMMAND_SIZE <= tonumber(args[2]) then
        for at = 1, #commands, COMMAND_SIZE do
            redis.call('RPUSH', COMMANDS, commands:sub(at, at + COMMAND_SIZE - 1))
        end
        redis.call('EXPIRE', COMMANDS, 60)
    end
    return waiting
end)

define('secrets', function(_, args)
    return offer_secrets(args[1])
end, {'allow-oom'})
