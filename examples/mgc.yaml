# yaml-language-server: $schema=/usr/share/v5gw/config.schema.json
#
# Keeps the exchange, and serves its lines from H.248 access gateways:
#
#     exchange ==E1== v5gw --IP-- MSANs and ONTs
#
# As it stands, this runs on loopback against `v5gw sim`. For real equipment, change the values
# marked CHANGE, then run `v5gw check config` on it. docs/configuration.md has every key.
role: mgc

# Without this key, each gateway's packages choose between h248.34 and analog-line.
# mapping: national.yaml

h248:
  listen: 127.0.0.1:2944          # CHANGE: our address, which the gateways register with
  gateways:                       # no other peer is obeyed
    - name: msan1
      address: 127.0.0.1:2954     # CHANGE
      # transport: tcp            # udp by default
      # encoding: ber             # text by default

media:
  address: 127.0.0.1              # CHANGE: where the gateways send speech
  ports: 20000-20999              # two for each call

admin:
  listen: 127.0.0.1:8248          # the status page and /metrics; beyond loopback it needs `token`

interfaces:
  - name: exchange
    version: v5.2                 # or v5.1
    id: 1                         # CHANGE: the interface ID that the exchange has
    variant: 0                    # CHANGE: its provisioning variant
    links:                        # primary first, then secondary; signalling in timeslot 16
      - id: 0                     # CHANGE: the link's ID at the exchange
        cesopsn:                  # an E1-to-Ethernet converter; or satop, e1d, dahdi
          listen: 127.0.0.1:50000 # CHANGE: our address
          peer: 127.0.0.1:50001   # CHANGE: the converter's
          clock: remote           # the exchange is the clock master
    lines:
      - ports: 0-29               # CHANGE: the layer 3 addresses at the exchange
        terminations: aln/{port}  # CHANGE: the gateway's names for them
        gateway: msan1
      # - csv: lines.csv          # or a row for each line
