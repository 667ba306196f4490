// Shows /api/status: health, totals, interfaces and peers.

/**
 * @typedef {{id: number, blocked: boolean, problem: ?string, map: string}} Link
 * @typedef {{protocol: string, link: ?number, up: boolean}} DataLink
 * @typedef {{name: string, version: string, id: number, variant: number, problem: ?string,
 *   draining: boolean, links: Link[], data_links: DataLink[], ports: number,
 *   ports_in_service: number, paths: number}} Interface
 * @typedef {{name: string, address: string, gateway?: string, in_service: boolean, problem: ?string,
 *   version: ?number, mapping?: ?string, congested?: boolean, lines?: number,
 *   lines_in_service?: number}} Peer
 * @typedef {{running: boolean, lines: ?number, file: ?string, messages: number, problem: ?string}} Trace
 * @typedef {{version: string, role: "mg" | "mgc", healthy: boolean, problems: string[],
 *   reload_problem: ?string, uptime_seconds: number, load_percent: number, trace: ?Trace,
 *   lines: Record<string, number>, counters: Record<string, number>, interfaces: Interface[],
 *   peers: Peer[]}} Overview
 */

/** @type {Record<string, [style: string, meaning: string]>} */
const TIMESLOTS = {
  "#": ["call", "call"],
  ".": ["free", "free"],
  C: ["signalling", "signalling"],
  s: ["standby", "standby"],
  x: ["out", "out of service"],
  "-": ["unused", "not for speech"],
};

/** @param {Overview} status */
function showOverview(status) {
  const { problems, reload_problem: refusal, trace } = status;
  document.title = status.healthy ? "v5gw: healthy" : `(${problems.length}) v5gw: not healthy`;
  show("health", status.healthy ? badge("good", "Healthy") : badge("bad", "Not healthy"));
  show("about", `role ${status.role} · version ${status.version} · up ${duration(status.uptime_seconds)} · load ${status.load_percent}%`);
  show(
    "problems",
    ...problems.map((problem) => make("li", problem)),
    refusal !== null && make("li", `the last reload changed nothing: ${refusal}`),
    trace?.problem ? make("li", `the trace has stopped: ${trace.problem}`) : null,
  );
  show("figures", ...figures(status));
  show("trace", trace?.running ? `Tracing to ${trace.file}: ${trace.messages} messages` : null);
  show("interfaces", ...status.interfaces.map((entry, index) => interfaceCard(entry, index === 0)));
  show("peers-title", status.role === "mg" ? "Controllers" : "Access gateways");
  show("peers", ...status.peers.map(peerRow));
}

/** @param {Overview} status */
function figures({ lines, counters }) {
  /** @type {(value: number | string, name: string, isBad?: boolean) => HTMLElement} */
  const figure = (value, name, isBad) => make(isBad ? "div.bad" : "div", make("b", value.toLocaleString("en")), name);
  /** @type {(key: string, name: string) => HTMLElement} */
  const loss = (key, name) => figure(counters[key], name, counters[key] > 0);
  return [
    figure(`${lines.in_service} / ${lines.total}`, "lines in service"),
    figure(lines.busy, "busy"),
    figure(lines.blocked, "blocked"),
    figure(counters.outgoing_calls, "outgoing calls"),
    figure(counters.incoming_calls, "incoming calls"),
    loss("refused_calls", "refused"),
    loss("dropped_calls", "dropped"),
    figure(counters.meter_pulses, "meter pulses"),
    loss("meter_pulses_lost", "pulses lost"),
    loss("signals_lost", "signals lost"),
    loss("unmapped", "unmapped"),
  ];
}

/**
 * @param {Interface} entry
 * @param {boolean} hasLegend
 */
function interfaceCard(entry, hasLegend) {
  const dataLinks = entry.data_links.map(({ protocol, link, up }) => {
    // Protection has a data link on each of two links.
    const name = protocol === "Protection" ? `${protocol} ${link}` : protocol;
    return withAttributes(badge(up ? "good" : "bad", up ? name : `${name} down`), { title: link === null ? "On no link" : `On link ${link}` });
  });
  const legend = Object.values(TIMESLOTS).map(([style, meaning]) => make("span", make(`span.slot.${style}`), meaning));
  return make(
    "section.card.interface",
    make(
      "div.heading",
      make("h2", entry.name),
      entry.problem === null ? badge("good", "In service") : badge("bad", "Down"),
      entry.draining && badge("warn", entry.paths ? "Draining" : "Drained"),
      make("span.muted", `${entry.version.toUpperCase()} · ID ${entry.id} · variant ${entry.variant}`),
      make("span.muted.aside", `${entry.ports_in_service} of ${entry.ports} lines in service, ${entry.paths} busy`),
    ),
    entry.problem !== null && make("p.cause.bad", entry.problem),
    make("div.data-links", make("span.muted", "Data links"), ...dataLinks),
    ...entry.links.map(linkRow),
    hasLegend && make("div.legend", ...legend),
  );
}

/** @param {Link} link */
function linkRow(link) {
  const slots = [...link.map].map((symbol, number) => {
    const [style, meaning] = TIMESLOTS[symbol];
    return withAttributes(make(`span.slot.${style}`, `${number}`), { title: `Timeslot ${number}: ${meaning}` });
  });
  return make(
    "div.link",
    make("span", `Link ${link.id}`),
    make("div.map", ...slots),
    link.problem !== null && make(link.blocked ? "span.warn" : "span.bad", link.problem),
  );
}

/** @param {Peer} peer */
function peerRow(peer) {
  const facts = [
    peer.gateway && peer.gateway !== "main" && `for ${peer.gateway}`,
    peer.version && `H.248 version ${peer.version}`,
    peer.mapping,
    peer.lines && `${peer.lines_in_service} of ${peer.lines} lines`,
  ];
  const absence = peer.problem === null ? badge("muted", "Standby") : badge("bad", "Down");
  return make(
    "tr",
    make("td", make("b", peer.name), peer.name !== peer.address && make("span.muted", ` ${peer.address}`)),
    make("td", peer.in_service ? badge("good", "In service") : absence, Boolean(peer.congested) && badge("warn", "Congested")),
    peer.problem === null ? make("td.wide.muted", facts.filter(Boolean).join(" · ")) : make("td.wide.bad", peer.problem),
  );
}
