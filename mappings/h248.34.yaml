# ITU-T H.248.34, Tables 1 to 6. The format is described in docs/mappings.md.
# Output cites a row as section.name, such as steady.off-hook.
format: 1

# Table 1. Signals of one group cancel each other; the rest stay in force.
steady:
  normal-polarity:          {v5: 0,  h248: normalPolarity, group: polarity}
  reversed-polarity:        {v5: 1,  h248: reversePolarity, group: polarity, accept: [reversedPolarity]}
  battery-on-c-wire:        {v5: 2,  h248: batteryOnC-wire, group: c-wire}
  no-battery-on-c-wire:     {v5: 3,  h248: noBatteryOnC-wire, group: c-wire}
  off-hook:                 {v5: 4,  h248: offHook, group: loop}
  on-hook:                  {v5: 5,  h248: onHook, group: loop}
  battery-on-a-wire:        {v5: 6,  h248: batteryOnA-wire, group: a-wire}
  a-wire-on-earth:          {v5: 7,  h248: aWireonEarth, group: a-wire}
  no-battery-on-a-wire:     {v5: 8,  h248: noBatteryOnA-wire, group: a-wire}
  no-battery-on-b-wire:     {v5: 9,  h248: noBatteryOnB-wire, group: b-wire}
  reduced-battery:          {v5: 10, h248: reducedBattery, group: battery}
  no-battery:               {v5: 11, h248: noBattery, group: battery}
  alternate-reduced-power:  {v5: 12, h248: alternateReducedPower, group: battery}
  normal-battery:           {v5: 13, h248: normalBattery, group: battery}
  stop-ringing:             {v5: 14, h248: stopRinging}
  start-pilot-frequency:    {v5: 15, h248: startPilotFrequency, group: pilot}
  stop-pilot-frequency:     {v5: 16, h248: stopPilotFrequency, group: pilot}
  low-impedance-on-b-wire:  {v5: 17, h248: lowImpedanceonB-wire, group: b-wire}
  b-wire-on-earth:          {v5: 18, h248: b-wireConnectedtoearth, group: b-wire}
  b-wire-off-earth:         {v5: 19, h248: b-wireDisconnectedfromearth, group: b-wire}
  battery-on-b-wire:        {v5: 20, h248: batteryOnB-wire, group: b-wire}
  low-loop-impedance:       {v5: 21, h248: lowLoopImpedance, group: loop}
  high-loop-impedance:      {v5: 22, h248: highLoopImpedance, group: loop}
  anomalous-loop-impedance: {v5: 23, h248: anomalousLoopImpedance, group: loop, accept: [anomalousLoopImpedence]}
  a-wire-off-earth:         {v5: 24, h248: a-wireDisconnectedfromearth, group: a-wire}
  c-wire-on-earth:          {v5: 25, h248: c-wireOnearth, group: c-wire}
  c-wire-off-earth:         {v5: 26, h248: c-wireDisconnectedfromearth, group: c-wire}
  ramp-to-reverse-polarity: {v5: 29, h248: rampToReversePolarity, group: polarity}
  ramp-to-normal-polarity:  {v5: 30, h248: rampToNormalPolarity, group: polarity}

# Table 2.
line-information:
  impedance-marker-reset:   {v5: 0, h248: impedanceMarkerReset}
  impedance-marker-set:     {v5: 1, h248: impedanceMarkerSet}
  low-loop-impedance:       {v5: 2, h248: lowLoopImpedance}
  anomalous-loop-impedance: {v5: 3, h248: anomalousLoopImpedance, accept: [anomalousLoopImpedence]}
  anomalous-line-condition: {v5: 4, h248: anomalousLineCondition}

# Table 3.
pulsed:
  normal-polarity:     {v5: 127, h248: pulsedNormalPolarity}
  reversed-polarity:   {v5: 126, h248: pulsedReversedPolarity}
  battery-on-c-wire:   {v5: 125, h248: pulsedBatteryonCwire}
  on-hook:             {v5: 124, h248: pulsedOnHook}
  reduced-battery:     {v5: 123, h248: pulsedReducedBattery}
  no-battery:          {v5: 122, h248: pulsedNoBattery}
  initial-ring:        {v5: 121, h248: initialRing}
  meter-pulse:         {v5: 120, h248: meterPulse}
  50-hz-pulse:         {v5: 119, h248: 50HzPulse}
  register-recall:     {v5: 118, h248: registerrecall, accept: [registercall]}
  off-hook:            {v5: 117, h248: pulsedOffHook}
  b-wire-to-earth:     {v5: 116, h248: pulsedB-wireConnectedToEarth}
  earth-loop:          {v5: 115, h248: earthLoopPulse}
  b-wire-to-battery:   {v5: 114, h248: pulsedB-wireConnectedToBattery}
  a-wire-to-earth:     {v5: 113, h248: pulsedA-wireConnectedToEarth}
  a-wire-to-battery:   {v5: 112, h248: pulsedA-wireConnectedToBattery}
  c-wire-to-earth:     {v5: 111, h248: pulsedC-wireConnectedToEarth}
  c-wire-disconnected: {v5: 110, h248: pulsedC-wireDisconnected}
  normal-battery:      {v5: 109, h248: pulsedNormalBattery}
  a-wire-disconnected: {v5: 108, h248: pulsedA-wireDisconnected}
  b-wire-disconnected: {v5: 107, h248: pulsedB-wireDisconnected}

messages:
  # Table 4.
  establish:           {h248: request}
  establish-ack:       {h248: reply}
  signal:              {h248: request}
  signal-ack:          {h248: none}
  disconnect:          {h248: subtract, signal: stimal/cfin}
  disconnect-complete: {h248: reply}
  status-enquiry:      {h248: audit}
  status:              {h248: none}
  protocol-parameter:  {h248: request}
  # Table 5.
  allocation:          {h248: add}
  de-allocation:       {h248: subtract}
  # Outside the Recommendation: a blocked or unblocked port.
  port-control:        {h248: service-change}

# Table 6.
elements:
  pulse-notification:  {event: g/sc}
  line-information:    {event: stimal/lineinfo, parameter: info}
  autonomous-sequence: {signal: stimal/autosigseq, parameter: seqtype}
  sequence-response:   {event: stimal/autosigseqresp, parameter: seqresptype}
  cadenced-ringing:    {signal: alert/ri, parameter: pattern, accept: [al/ri, xal/ri, andisp/ri, andisp/dwa]}
  pulsed-signal:       {signal: stimal/pulsedsig, event: stimal/pulsedsig, parameter: sig, accept: [signal],
                        count: numofpulses, select: detectsig}
  steady-signal:       {signal: stimal/stedsig, event: stimal/stedsig, parameter: sig, accept: [signal],
                        select: detectsig}
  digit-signal:        {signal: stimal/digits, parameter: digit}
  dialled-digit:       {event: dd/ce, parameter: ds, accept: [xdd/xce, xdd/ce, edd/mce]}
  recognition-time:    {parameter: rectime}
  enable-autonomous-acknowledge:  {}
  disable-autonomous-acknowledge: {}
  resource-unavailable: {error: 510}
  enable-metering:     {signal: amet/em, parameter: pri, count: pc}
  metering-report:     {event: amet/pr, parameter: rp}
  attenuation:         {property: tdmc/gain}

# Dial pulses, and the character that H.248 has for them.
digits:
  "1": {v5: 1,  h248: "1"}
  "2": {v5: 2,  h248: "2"}
  "3": {v5: 3,  h248: "3"}
  "4": {v5: 4,  h248: "4"}
  "5": {v5: 5,  h248: "5"}
  "6": {v5: 6,  h248: "6"}
  "7": {v5: 7,  h248: "7"}
  "8": {v5: 8,  h248: "8"}
  "9": {v5: 9,  h248: "9"}
  "0": {v5: 10, h248: "0", accept: [A]}
  b:   {v5: 11, h248: B}
  c:   {v5: 12, h248: C}
  d:   {v5: 13, h248: D}
  e:   {v5: 14, h248: E, accept: ["*"]}
  f:   {v5: 15, h248: F, accept: ["#"]}

# V5's types are indexes whose meaning each country sets. These defaults are ours, not the
# Recommendation's: index n stands for first + n * step, and `omit` for no H.248 parameter at all.
types:
  pulse-duration: {first: 0, step: 50, omit: 0}    # ms
  recognition:    {first: 20, step: 20}            # ms
  ringing:        {first: 0, step: 1, omit: 0}     # alert/ri pattern
  rate:           {first: 500, step: 500}          # ms from one meter pulse to the next
  attenuation:    {first: 0, step: -1}             # dB of gain

# BCC reject causes and H.248.8 error codes. The pairs are ours. A code becomes the first cause
# that has it, and any other code `unspecified`.
rejects:
  unspecified:            {v5: 0,  h248: 500}
  an-fault:               {v5: 1,  h248: 529}
  an-blocked:             {v5: 2,  h248: 510, accept: [412, 432, 434, 511, 526]}
  port-connected:         {v5: 3,  h248: 433}
  timeslot-connected:     {v5: 4,  h248: 510}
  isdn-channel-connected: {v5: 5,  h248: 433}
  port-blocked:           {v5: 6,  h248: 503, accept: [502, 505, 521]}
  incompatible-data:      {v5: 7,  h248: 411}
  timeslot-mismatch:      {v5: 8,  h248: 411}
  port-mismatch:          {v5: 9,  h248: 435}
  user-timeslot-mismatch: {v5: 10, h248: 435}
  port-not-provisioned:   {v5: 11, h248: 430, accept: [410, 431]}
  invalid-timeslot:       {v5: 12, h248: 510}
  invalid-link:           {v5: 13, h248: 510}
  invalid-user-timeslot:  {v5: 14, h248: 510}
  timeslot-is-c-channel:  {v5: 15, h248: 510}
  link-blocked:           {v5: 16, h248: 510}

# Where the fields of Enable-metering and Metering-report lie. We know of no source for this, so
# it is empty, and Enable-metering is answered with Resource-unavailable.
metering: {}

# Packages that work on the speech path, where V5 has nothing to say.
in-band: [an, andisp, bcg, biztn, cd, cg, conftn, ctyp, dd, dg, edd, fax, int, ipfax, srvtn,
          tonedet, tonegen, xcg, xdd]

# How long H.248 equipment is taken to need, in ms. Until then a brief signal counts as in force.
timing:
  pulse: 500       # each pulse with its pause, beyond any Duration
  digit: 1800
  sequence: 10000
