# /etc/dunlin/dunlin.yaml, the same on all three machines.
plmn: 001-01
tacs: [1]
apns:
  - {name: internet, ipv4: 10.45.0.0/16, dns: [9.9.9.9], nat: true}

secret_file: /etc/dunlin/secret
redis: [10.0.0.1:7001, 10.0.0.2:7001, 10.0.0.3:7001]
redis_password: CHANGE-ME   # as in redis.conf

# Each machine forwards packets for its own part of the pool.
userplanes:
  - {id: 1, address: 192.0.2.1, pfcp_address: 10.0.0.101, pools: [10.45.0.0/18]}
  - {id: 2, address: 192.0.2.2, pfcp_address: 10.0.0.102, pools: [10.45.64.0/18]}
  - {id: 3, address: 192.0.2.3, pfcp_address: 10.0.0.103, pools: [10.45.128.0/18]}
pfcp_peers: [10.0.0.0/28]   # where frontends may be

# The frontend of machine a. Each machine.env gives its own values for these four.
mme_code: 1
address: 192.0.2.1
frontend_pfcp_address: 10.0.0.1
bus: 10.0.0.1:7400
