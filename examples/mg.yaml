# yaml-language-server: $schema=/usr/share/v5gw/config.schema.json
#
# Replaces the exchange, and puts its cabinets under a softswitch:
#
#     cabinets ==E1== v5gw --IP-- softswitch
#
# As it stands, this runs on loopback against `v5gw sim`. For real equipment, change the values
# marked CHANGE, then run `v5gw check config` on it. docs/configuration.md has every key.
role: mg

# Without this key, the softswitch may use stimal (H.248.34) and the analogue line packages alike.
# mapping: national.yaml

h248:
  listen: 127.0.0.1:2944          # CHANGE: our address, as the softswitch knows it
  controllers:                    # primary first; no other peer is obeyed
    - 127.0.0.1:2954              # CHANGE
  # transport: tcp                # udp by default
  # encoding: ber                 # text by default

media:
  address: 127.0.0.1              # CHANGE: where other gateways send speech
  ports: 20000-20999              # two for each call
  # tones: tones.yaml             # national tones; 425 Hz by default

admin:
  listen: 127.0.0.1:8248          # the status page and /metrics; beyond loopback it needs `token`

interfaces:
  - name: cabinet1
    version: v5.2                 # or v5.1
    id: 1                         # CHANGE: the interface ID that the cabinet has
    variant: 0                    # CHANGE: its provisioning variant
    links:                        # primary first, then secondary; signalling in timeslot 16
      - id: 0                     # CHANGE: the link's ID at the cabinet
        cesopsn:                  # an E1-to-Ethernet converter; or satop, e1d, dahdi
          listen: 127.0.0.1:50000 # CHANGE: our address
          peer: 127.0.0.1:50001   # CHANGE: the converter's, which takes its clock from us
    lines:
      - ports: 0-29               # CHANGE: the layer 3 addresses in the cabinet
        terminations: aln/1/{port} # CHANGE: the softswitch's names for them
      # - csv: lines.csv          # or a row for each line
