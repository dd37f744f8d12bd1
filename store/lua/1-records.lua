-- Records and subscriptions

local NO_REVISION = '\0\0\0\0\0\0\0\0'
local DAMAGED_REVISION = '\255\255\255\255\255\255\255\255'
local HEAD_SIZE = 20 -- of a subscription: revision (8), SQN (8), epoch (4)
local CLAIM_SIZE = 5
local MAX_STRANGERS = 128 -- histories, in one shard, of IMSIs that have no subscription

-- "r:{2a}:1001010000000001" gives ":{2a}" and "1001010000000001".
local function shard_and_subject(record_key)
    return record_key:sub(2, 6), record_key:sub(8)
end

local function revision_of(subscription)
    if not subscription then
        return NO_REVISION
    end
    return #subscription < HEAD_SIZE and DAMAGED_REVISION or subscription:sub(1, 8)
end

-- With a claim as its argument, it loads whoever holds that.
define('load', function(keys, args)
    local shard, subject = shard_and_subject(keys[1])
    if args[1] then
        subject = redis.call('HGET', 'c' .. shard, args[1])
        if not subject then
            return {false, false, false, false, false}
        end
    end
    local name = shard .. ':' .. subject
    local record = redis.pcall('GET', 'r' .. name)
    local radio_capability = record and redis.pcall('GET', 'a' .. name)
    local history = not record and redis.pcall('GET', 'h' .. name)
    return {subject, record, redis.call('HGET', 's' .. shard, subject), radio_capability, history}
end, {'no-writes'})

local function claims_are_free(shard, subject, claims)
    for at = 1, #claims, CLAIM_SIZE do
        local holder = redis.call('HGET', 'c' .. shard, claims:sub(at, at + CLAIM_SIZE - 1))
        if holder and holder ~= subject then
            return false
        end
    end
    return true
end

local function move_claims(shard, subject, take, give_up)
    for at = 1, #give_up, CLAIM_SIZE do
        local claim = give_up:sub(at, at + CLAIM_SIZE - 1)
        if redis.call('HGET', 'c' .. shard, claim) == subject then
            redis.call('HDEL', 'c' .. shard, claim)
        end
    end
    for at = 1, #take, CLAIM_SIZE do
        redis.call('HSET', 'c' .. shard, take:sub(at, at + CLAIM_SIZE - 1), subject)
    end
end

-- Each is the letter of its hash, then its name and what to add, as texts that end with a zero.
local function add_tallies(shard, tallies)
    local at = 1
    while at <= #tallies do
        local letter, name, amount, following = struct.unpack('c1ss', tallies, at)
        at = following
        if redis.call('HINCRBY', letter .. shard, name, amount) == 0 then
            redis.call('HDEL', letter .. shard, name)
        end
    end
end

-- `seen` is a revision, followed by the SQN and its epoch when there are new ones in `sqn`.
local function check_subscription(shard, subject, seen, sqn)
    local subscription = redis.call('HGET', 's' .. shard, subject)
    local revision = revision_of(subscription)
    if revision ~= seen:sub(1, 8) then
        return false
    end
    if sqn == '' or revision == NO_REVISION or revision == DAMAGED_REVISION then
        return true
    end
    if subscription:sub(1, HEAD_SIZE) ~= seen then
        return false
    end
    redis.call('HSET', 's' .. shard, subject, revision .. sqn .. subscription:sub(HEAD_SIZE + 1))
    return true
end

-- Uplink and downlink bytes (8 each) of the subscriber's usage; each charge after its size (2).
local function add_charges(shard, subject, charges)
    local uplink, downlink, at = struct.unpack('>I8I8', charges)
    while at <= #charges do
        local size = struct.unpack('>I2', charges, at)
        redis.call('RPUSH', 'g' .. shard, charges:sub(at + 2, at + 1 + size))
        at = at + 2 + size
    end
    if uplink + downlink > 0 and redis.call('HEXISTS', 's' .. shard, subject) == 1 then
        local before = redis.call('HGET', 'u' .. shard, subject) or string.rep('\0', 16)
        local old_uplink, old_downlink = struct.unpack('>I8I8', before)
        redis.call('HSET', 'u' .. shard, subject,
                   struct.pack('>I8I8', old_uplink + uplink, old_downlink + downlink))
    end
end

-- Anyone can make up IMSIs, so the oldest of these makes way, unless it is a subscriber by now.
local function list_stranger(shard, subject, lifetime)
    local strangers, now = 'k' .. shard, redis.call('TIME')
    redis.call('ZADD', strangers, now[1] + now[2] / 1e6, subject)
    redis.call('PEXPIRE', strangers, math.max(lifetime, redis.call('PTTL', strangers)))
    if redis.call('ZCARD', strangers) > MAX_STRANGERS then
        local oldest = redis.call('ZPOPMIN', strangers)[1]
        if redis.call('HEXISTS', 's' .. shard, oldest) == 0 then
            redis.call('DEL', 'h' .. shard .. ':' .. oldest)
        end
    end
end

-- Its lifetime in ms (4), and then the history, or nothing to delete it.
local function set_history(shard, subject, history)
    local key = 'h' .. shard .. ':' .. subject
    local lifetime, at = struct.unpack('>I4', history)
    if at > #history then
        redis.call('DEL', key)
        return
    end
    redis.call('SET', key, history:sub(at), 'PX', lifetime)
    if redis.call('HEXISTS', 's' .. shard, subject) == 0 then
        list_stranger(shard, subject, lifetime)
    end
end

local function batch_of(queue, writer)
    return 'w' .. queue:sub(2) .. ':' .. writer
end

-- A batch stays as it is until its writer has written it.
define('take_charges', function(keys, args)
    local batch = batch_of(keys[1], args[1])
    if redis.call('EXISTS', batch, keys[1]) == 0 then
        return {}
    end
    local charges = redis.call('LRANGE', batch, '0', '-1')
    if #charges == 0 then
        charges = redis.call('LPOP', keys[1], args[2])
        redis.call('RPUSH', batch, unpack(charges))
    end
    return charges
end, {'allow-oom'})

define('charges_written', function(keys, args)
    return redis.call('DEL', batch_of(keys[1], args[1]))
end, {'allow-oom'})

-- The commit that most steps need: it replaces a record, and may move its timer and add to
-- tallies. It need not look at the subscription, since a change of that changes the version too.
define('rewrite', function(keys, args)
    local key, version, value, wake = keys[1], args[1], args[2], args[3]
    if keys[2] and is_stale(keys) then
        return redis.error_reply(STALE)
    elseif redis.call('GETRANGE', key, '0', '7') ~= version then
        return 0
    end
    redis.call('SET', key, value)
    if wake and wake ~= '' then
        redis.call('ZADD', 't' .. key:sub(2, 6), wake, key:sub(8))
    end
    if args[4] then
        add_tallies(key:sub(2, 6), args[4])
    end
    return 1
end)

define('commit', function(keys, args)
    local key, version, value, wake = keys[1], args[1], args[2], args[3]
    local seen, sqn, take, give_up = args[4], args[5], args[6], args[7]
    local tallies, charges, history, radio_capability = args[8], args[9], args[10], args[11]
    local shard, subject = shard_and_subject(key)
    if is_stale(keys) then
        return redis.error_reply(STALE)
    end
    -- The last of these checks also writes.
    if redis.call('GETRANGE', key, '0', '7') ~= version
        or not claims_are_free(shard, subject, take)
        or (seen ~= '' and not check_subscription(shard, subject, seen, sqn)) then
        return 0
    end
    move_claims(shard, subject, take, give_up)
    add_tallies(shard, tallies)
    if charges ~= '' then
        add_charges(shard, subject, charges)
    end
    if history ~= '' then
        set_history(shard, subject, history)
    end
    if value == '' then
        redis.call('DEL', key, 'a' .. key:sub(2))
        redis.call('ZREM', 't' .. shard, subject)
        return 1
    end
    redis.call('SET', key, value)
    if wake ~= '' then
        redis.call('ZADD', 't' .. shard, wake, subject)
    end
    if radio_capability == '' then
        redis.call('DEL', 'a' .. key:sub(2))
    elseif radio_capability then
        redis.call('SET', 'a' .. key:sub(2), radio_capability)
    end
    return 1
end)

local timer_keys = {}

-- For one server only, since it reads the shards that its first argument lists, one to a byte.
define('due', function(_, args)
    local shards, now, most, found = args[1], args[2], args[3], {}
    for at = 1, #shards do
        local shard = shards:byte(at)
        local key = timer_keys[shard] or string.format('t:{%02x}', shard)
        timer_keys[shard] = key
        if redis.call('ZCOUNT', key, '0', now) > 0 then
            local subjects = redis.call('ZRANGEBYSCORE', key, '0', now, 'LIMIT', '0', most)
            for _, subject in ipairs(subjects) do
                found[#found + 1] = subject
            end
        end
    end
    return found
end, {'no-writes'})

define('set_aside', function(keys)
    local key = keys[1]
    local shard, subject = shard_and_subject(key)
    if redis.call('EXISTS', key) == 1 then
        redis.call('RENAME', key, 'x' .. key:sub(2))
    end
    redis.call('DEL', 'a' .. key:sub(2))
    redis.call('ZREM', 't' .. shard, subject)
    return 1
end)

-- Refuses every commit that was prepared before now, and has a worker look at the record.
local function disturb_record(key, new_version)
    local size = redis.pcall('STRLEN', key)
    if type(size) == 'number' and size > 0 then
        local shard, subject = shard_and_subject(key)
        redis.call('SETRANGE', key, '0', new_version)
        redis.call('ZADD', 't' .. shard, '0', subject)
    end
end

local function with_old_sqn(new, old)
    return new:sub(1, 8) .. old:sub(9, HEAD_SIZE) .. new:sub(HEAD_SIZE + 1)
end

-- Answers whether the subscriber existed (1) or not (0), or -1 for another revision than `seen`.
define('provision', function(keys, args)
    local action, new, seen = args[1], args[2], args[3]
    local shard, subject = shard_and_subject(keys[1])
    local old = redis.call('HGET', 's' .. shard, subject)
    if old and action == 'add' then
        return 1
    elseif not old and action ~= 'add' and action ~= 'put' then
        return 0
    elseif seen and revision_of(old) ~= seen then
        return -1
    end
    if old and #old >= HEAD_SIZE and (action == 'update' or (action == 'put'
        and struct.unpack('>I8', old, 9) >= struct.unpack('>I8', new, 9))) then
        new = with_old_sqn(new, old)
    end
    if action == 'remove' then
        redis.call('HDEL', 's' .. shard, subject)
        redis.call('HDEL', 'u' .. shard, subject)
    else
        redis.call('HSET', 's' .. shard, subject, new)
    end
    disturb_record(keys[1], new:sub(1, 8))
    return old and 1 or 0
end)
