-- Address pools. Each call names the bitmap of a space. A lease is its token (8), its owner (8) and
-- the deadline (8) of each of its doubts.

local DOUBTS = 'd:{pool}'
local CURSORS = 'n:{pool}'

local function leases_of(bitmap)
    return 'l' .. bitmap:sub(2)
end

local function reservations_of(bitmap)
    return 'v' .. bitmap:sub(2)
end

local function doubt_name(bitmap, index, deadline)
    return deadline .. struct.pack('>I4', index) .. bitmap
end

local function add_doubt(bitmap, index, lease, deadline)
    local score = struct.unpack('>I8', deadline)
    redis.call('HSET', leases_of(bitmap), index, lease .. deadline)
    redis.call('ZADD', DOUBTS, score, doubt_name(bitmap, index, deadline))
end

local function end_doubts(bitmap, index, lease)
    for at = 17, #lease, 8 do
        redis.call('ZREM', DOUBTS, doubt_name(bitmap, index, lease:sub(at, at + 7)))
    end
end

local function find_deadline(lease, deadline)
    for at = 17, #lease, 8 do
        if lease:sub(at, at + 7) == deadline then
            return at
        end
    end
end

local function lease_with_token(bitmap, index, token)
    local lease = redis.call('HGET', leases_of(bitmap), index)
    return lease and lease:sub(1, 8) == token and lease
end

-- Who, other than `owner`, has leased or reserved a share; and its lease.
local function other_holder(bitmap, index, owner)
    local lease = redis.call('HGET', leases_of(bitmap), index)
    local holder = lease and lease:sub(9, 16)
    if not holder or holder == owner then
        holder = redis.call('HGET', reservations_of(bitmap), index)
    end
    return holder ~= owner and holder, lease
end

-- The first free share from `start` on, going round.
local function next_free(bitmap, first, last, start)
    local index = start <= last and redis.call('BITPOS', bitmap, '0', start, last, 'BIT') or -1
    return index >= 0 and index or redis.call('BITPOS', bitmap, '0', first, last, 'BIT')
end

-- These two answer with the share's index, or -1.
define('lease_any', function(keys, args)
    local bitmap, lease, deadline = keys[1], args[1], args[2]
    local first, last = tonumber(args[3]), tonumber(args[4])
    local pool = bitmap .. ':' .. args[3] .. '-' .. args[4]
    if keys[2] and redis.call('HEXISTS', 'e:{pool}', 'closed') == 1 then
        return redis.error_reply('CLOSED the pools may have rolled back, and await their audit')
    end
    if redis.call('STRLEN', bitmap) * 8 <= last then
        redis.call('SETBIT', bitmap, last, '0') -- BITPOS does not look past the end
    end
    local hints = redis.call('HMGET', CURSORS, pool, bitmap)
    local index = next_free(bitmap, first, last, tonumber(hints[1]) or first)
    if index == tonumber(hints[2]) then -- freed last
        index = next_free(bitmap, first, last, index + 1)
    end
    if index >= 0 then
        redis.call('SETBIT', bitmap, index, '1')
        redis.call('HSET', CURSORS, pool, index + 1)
        add_doubt(bitmap, index, lease, deadline)
    end
    return index
end)

define('lease_wanted', function(keys, args)
    local bitmap, lease, deadline, index = keys[1], args[1], args[2], args[3]
    local holder, old = other_holder(bitmap, index, lease:sub(9, 16))
    if holder then
        return -1
    end
    end_doubts(bitmap, index, old or '')
    redis.call('SETBIT', bitmap, index, '1')
    add_doubt(bitmap, index, lease, deadline)
    return tonumber(index)
end)

define('doubt', function(keys, args)
    local bitmap, index, token, deadline = keys[1], args[1], args[2], args[3]
    local lease = lease_with_token(bitmap, index, token)
    if lease and not find_deadline(lease, deadline) then
        add_doubt(bitmap, index, lease, deadline)
    end
end)

define('confirm', function(keys, args)
    local bitmap, index, token, deadline = keys[1], args[1], args[2], args[3]
    local lease = lease_with_token(bitmap, index, token)
    local at = lease and find_deadline(lease, deadline)
    if at then
        redis.call('HSET', leases_of(bitmap), index, lease:sub(1, at - 1) .. lease:sub(at + 8))
        redis.call('ZREM', DOUBTS, doubt_name(bitmap, index, deadline))
    end
end)

-- Rivals are records that hold a share which is leased to another: a token (8) and owner (8) each.
local function rivals_except(bitmap, index, token)
    local rivals, others = redis.call('HGET', 'w' .. bitmap:sub(2), index) or '', ''
    for at = 1, #rivals, 16 do
        if rivals:sub(at, at + 7) ~= token then
            others = others .. rivals:sub(at, at + 15)
        end
    end
    return others
end

local function set_rivals(bitmap, index, rivals)
    if rivals == '' then
        redis.call('HDEL', 'w' .. bitmap:sub(2), index)
    else
        redis.call('HSET', 'w' .. bitmap:sub(2), index, rivals)
    end
end

-- A record holds this lease. Answers with an enum assertion of audit.c.
define('assert', function(keys, args)
    local bitmap, index, token, owner, deadline = keys[1], args[1], args[2], args[3], args[4]
    local lease = redis.call('HGET', leases_of(bitmap), index)
    if not lease then
        redis.call('SETBIT', bitmap, index, '1')
        add_doubt(bitmap, index, token .. owner, deadline)
        return 1
    elseif lease:sub(1, 8) ~= token then
        set_rivals(bitmap, index, rivals_except(bitmap, index, token) .. token .. owner)
        return 2
    end
    return 0
end)

-- A share with a rival passes to it, in doubt.
define('release', function(keys, args)
    local bitmap, index, token = keys[1], args[1], args[2]
    local lease = lease_with_token(bitmap, index, token)
    local rivals = keys[2] and rivals_except(bitmap, index, token) or ''
    if keys[2] then
        set_rivals(bitmap, index, lease and rivals:sub(17) or rivals)
    end
    if not lease then
        return
    end
    end_doubts(bitmap, index, lease)
    if rivals ~= '' then
        return add_doubt(bitmap, index, rivals:sub(1, 16), struct.pack('>I8', 1))
    end
    redis.call('HDEL', leases_of(bitmap), index)
    if redis.call('HEXISTS', reservations_of(bitmap), index) == 0 then
        redis.call('SETBIT', bitmap, index, '0')
        redis.call('HSET', CURSORS, bitmap, index)
    end
end)

-- Answers with token, owner, deadline, index and bitmap, joined, for each doubt.
define('overdue', function(_, args)
    local found = {}
    local names = redis.call('ZRANGEBYSCORE', DOUBTS, '0', args[1], 'LIMIT', '0', args[2])
    for _, name in ipairs(names) do
        local lease = redis.call('HGET', leases_of(name:sub(13)), (struct.unpack('>I4', name, 9)))
        if lease then
            found[#found + 1] = lease:sub(1, 16) .. name
        else
            redis.call('ZREM', DOUBTS, name)
        end
    end
    return found
end)

-- These two answer with the other holder, if there is one.
define('reserve', function(keys, args)
    local bitmap, index, owner = keys[1], args[1], args[2]
    local holder = other_holder(bitmap, index, owner)
    if not holder then
        redis.call('HSET', reservations_of(bitmap), index, owner)
        redis.call('SETBIT', bitmap, index, '1')
    end
    return holder
end)

define('unreserve', function(keys, args)
    local bitmap, index, owner = keys[1], args[1], args[2]
    local holder, lease = other_holder(bitmap, index, owner)
    if not holder and redis.call('HDEL', reservations_of(bitmap), index) == 1 and not lease then
        redis.call('SETBIT', bitmap, index, '0')
    end
    return holder
end)

-- How many shares are marked as taken, but neither leased nor reserved.
define('strays', function(keys)
    local bitmap, leases = keys[1], leases_of(keys[1])
    local count = redis.call('BITCOUNT', bitmap) - redis.call('HLEN', leases)
    for _, index in ipairs(redis.call('HKEYS', reservations_of(bitmap))) do
        count = count - 1 + redis.call('HEXISTS', leases, index)
    end
    return math.abs(count)
end, {'no-writes'})
