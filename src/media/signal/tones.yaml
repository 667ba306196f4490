# The built-in tone plan: 425 Hz, in the range that ITU-T E.180 recommends.
# A step sounds its frequencies (hz) for a time (ms). Without hz it is a pause; without ms it lasts.
# The steps repeat until the tone is stopped, or `repeat` times. `level` is in dBm0, for each frequency.
tones:
  cg/dt: # dial
    steps: [{hz: [425]}]
  cg/rt: # ringing
    steps: [{hz: [425], ms: 1000}, {ms: 4000}]
  cg/bt: # busy
    steps: [{hz: [425], ms: 500}, {ms: 500}]
  cg/ct: # congestion
    steps: [{hz: [425], ms: 250}, {ms: 250}]
  cg/sit: # special information
    level: -18
    steps: [{hz: [950], ms: 330}, {hz: [1400], ms: 330}, {hz: [1800], ms: 330}, {ms: 1000}]
  cg/wt: # warning of a recording
    level: -18
    steps: [{hz: [1400], ms: 400}, {ms: 15000}]
  cg/prt: # payphone recognition
    level: -18
    repeat: 5
    steps: [{hz: [1200], ms: 200}, {ms: 200}, {hz: [800], ms: 200}, {ms: 2000}]
  cg/cw: # call waiting
    level: -18
    steps: [{hz: [425], ms: 200}, {ms: 200}, {hz: [425], ms: 200}, {ms: 4400}]
  cg/cr: # caller waiting
    steps: [{hz: [425], ms: 1000}, {ms: 200}, {hz: [425], ms: 200}, {ms: 3600}]
  alert/cw: # call waiting, once
    level: -18
    repeat: 1
    steps: [{hz: [425], ms: 200}, {ms: 200}, {hz: [425], ms: 200}]
  xcg/cmft: # comfort
    level: -18
    steps: [{hz: [425], ms: 50}, {ms: 450}]
  xcg/roh: # howler
    level: -7
    steps: [{hz: [1400, 2060, 2450], ms: 100}, {ms: 100}]
  xcg/nack: # negative acknowledgement
    steps: [{hz: [425], ms: 100}, {ms: 100}]
  xcg/vac: # vacant number
    steps: [{hz: [425], ms: 2500}, {ms: 500}]
  xcg/spec: # special dial tone
    steps: [{hz: [425], ms: 400}, {ms: 40}]
  srvtn/rdt: # recall dial tone
    steps: [{hz: [425], ms: 100}, {ms: 100}, {hz: [425], ms: 100}, {ms: 100}, {hz: [425]}]
  srvtn/conf: # confirmation
    repeat: 3
    steps: [{hz: [425], ms: 100}, {ms: 100}]
  srvtn/ht: # held
    level: -18
    steps: [{hz: [425], ms: 200}, {ms: 200}, {hz: [425], ms: 200}, {ms: 9400}]
  srvtn/mwt: # message waiting
    steps: [{hz: [425], ms: 1200}, {ms: 40}, {hz: [425], ms: 40}, {ms: 40}]
