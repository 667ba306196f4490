// Shows /api/lines as a table, and /api/line as a ladder.

/**
 * @typedef {{direction: ?string, seconds: ?number, off_hook: boolean, context: ?number,
 *   link: ?number, timeslot: ?number, emergency: boolean}} Call
 * @typedef {{interface: string, port: number, gateway: string, termination: string,
 *   state: "idle" | "busy" | "blocked" | "down", problem: ?string, call: ?Call}} Line
 * @typedef {{time: number, protocol: "v5" | "h248", from: string, summary: string, hex?: string,
 *   text?: string}} Message
 */

const TONES = { idle: "muted", busy: "busy", blocked: "warn", down: "bad" };

/** The parties from left to right, and who sends towards the right. */
const PARTIES = {
  mgc: { names: ["Exchange (LE)", "v5gw", "Gateway (MG)"], rightward: ["le", "mgc"] },
  mg: { names: ["Cabinet (AN)", "v5gw", "Controller (MGC)"], rightward: ["an", "mg"] },
};

/**
 * A line's name in the page's address, which is also its query for /api/line.
 * @param {Line} line
 */
function lineQuery(line) {
  return new URLSearchParams({ interface: line.interface, line: `${line.port}` }).toString();
}

/** @param {Line} line */
function detail({ call, problem }) {
  const parts = call
    ? [
        call.emergency && "EMERGENCY",
        call.direction && `${call.direction} for ${duration(call.seconds ?? 0)}`,
        call.off_hook ? "off hook" : "on hook",
        call.timeslot !== null && `link ${call.link} timeslot ${call.timeslot}`,
        call.context !== null && `context ${call.context}`,
      ]
    : [];
  return [...parts, problem].filter(Boolean).join(", ");
}

/**
 * @param {{total: number, lines: Line[]}} page
 * @param {number} offset
 * @param {string} chosen
 */
function showLines({ total, lines }, offset, chosen) {
  const rows = lines.map((line) =>
    make(
      lineQuery(line) === chosen ? "tr.chosen" : "tr",
      make("td", withAttributes(make("a", line.termination), { href: `#${lineQuery(line)}` })),
      make("td", line.gateway),
      make("td", line.interface),
      make("td.number", `${line.port}`),
      make("td", badge(TONES[line.state], line.state)),
      make("td", detail(line)),
    ),
  );
  show("lines", ...rows);
  show("range", total ? `${offset + 1}–${offset + lines.length} of ${total}` : "None");
  control("previous").disabled = offset === 0;
  control("next").disabled = offset + lines.length >= total;
}

/**
 * @param {(Line & {messages: Message[]}) | string} line Or why there is none.
 * @param {"mg" | "mgc"} role
 */
function showLadder(line, role) {
  const ladder = byId("ladder");
  if (typeof line === "string") {
    show("line-title", make("h2", "Recent messages"));
    show("parties");
    return show("ladder", make("p.muted", line));
  }
  const { names, rightward } = PARTIES[role];
  show(
    "line-title",
    make("h2", line.termination),
    badge(TONES[line.state], line.state),
    make("span.muted", `${line.interface} port ${line.port}`),
    make("span.below", detail(line)),
  );
  show("parties", make("span.muted", "UTC"), ...names.map((name) => make("span", name)));
  // Whoever has opened a message is reading, and the ladder stands still until it is closed.
  if (ladder.dataset.line === lineQuery(line) && ladder.querySelector("details[open]")) return;
  const follows = ladder.dataset.line !== lineQuery(line) || ladder.scrollTop + ladder.clientHeight >= ladder.scrollHeight - 8;
  ladder.dataset.line = lineQuery(line);
  const rungs = line.messages.map((message) => {
    const arrow = make(`span.arrow.${message.protocol}.${rightward.includes(message.from) ? "right" : "left"}`, message.summary);
    const time = make("time", new Date(message.time * 1000).toISOString().slice(11, 23));
    const lanes = ["v5", "h248"].map((protocol) => make("span.lane", protocol === message.protocol && arrow));
    return make("details", make("summary", time, ...lanes), make("pre", message.text ?? message.hex?.replace(/../g, "$& ") ?? ""));
  });
  show("ladder", ...rungs, rungs.length === 0 && make("p.muted", "No recent messages."));
  if (follows) ladder.scrollTop = ladder.scrollHeight;
}
