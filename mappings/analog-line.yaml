# For equipment without stimal: al (H.248.1 Annex E.9), alert (H.248.23), xal and amet (H.248.26).
# These packages know few line signals; the rest are answered with Resource-unavailable.
format: 1
extends: h248.34

drop:
  - steady
  - pulsed
  - line-information
  - messages.disconnect
  - elements.steady-signal
  - elements.pulsed-signal
  - elements.line-information
  - elements.autonomous-sequence
  - elements.sequence-response
  - elements.digit-signal

steady:
  off-hook:          {v5: 4, event: al/of, accept: [xal/of]}
  on-hook:           {v5: 5, event: al/on, accept: [xal/on]}
  reversed-polarity: {v5: 1, signal: xal/las, group: polarity, restore: normal-polarity}
  # These two have no name here: they end a signal, so the next Signals descriptor omits it.
  normal-polarity:   {v5: 0, group: polarity}
  stop-ringing:      {v5: 14}

pulsed:
  register-recall: {v5: 118, event: al/fl, recognition: mindur, accept: [xal/fl]}
  meter-pulse:     {v5: 120, signal: amet/mpb, count: bpc}
  no-battery:      {v5: 122, signal: xal/nd}
  initial-ring:    {v5: 121, signal: alert/rs, accept: [andisp/rs]}

messages:
  disconnect: {h248: subtract}
