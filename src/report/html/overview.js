// The top of the page: verdict, totals, survey and findings.

/** @type {Map<string, string>} */
const LABELS = new Map(Object.entries({
  v5: "V5 messages",
  h248: "H.248 messages",
  v5_frames: "V5 frames",
  isdn: "ISDN frames",
  interfaces: "V5 interfaces",
  messages: "messages and commands",
  unmapped: "not in the mapping",
  rules: "findings by rule",
}));
const FINDINGS_AT_ONCE = 100;

/** @param {string} key */
function label(key) {
  return LABELS.get(key) ?? key.replaceAll("_", " ");
}

/** @param {string} key */
function heading(key) {
  return label(key).replace(/^./, (first) => first.toUpperCase());
}

/**
 * @param {unknown} value
 * @returns {string}
 */
function plain(value) {
  if (typeof value === "number") return value.toLocaleString("en");
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (Array.isArray(value)) return value.map(plain).join(", ");
  if (value && typeof value === "object") return Object.entries(value).map(([key, part]) => `${label(key)} ${plain(part)}`).join(", ");
  return String(value ?? "");
}

/** @param {unknown} value */
function cell(value) {
  if (typeof value === "boolean") return make("td", "", make("span", `badge ${value ? "good" : "bad"}`, plain(value)));
  return make("td", typeof value === "number" ? "number" : "", plain(value));
}

/**
 * A card for one part of the totals: a list of records, or values by name.
 * @param {string} key
 * @param {object} part
 */
function surveyCard(key, part) {
  const entries = Object.entries(part);
  const table = make("table", "");
  const isRecords = entries.every(([, value]) => value && typeof value === "object" && !Array.isArray(value));
  let width = 1;
  if (isRecords) {
    const records = entries.map(([name, record]) => (Array.isArray(part) ? record : { "": name, ...record }));
    const columns = [...new Set(records.flatMap(Object.keys))];
    const titles = columns.map((column) => make("th", typeof records[0][column] === "number" ? "number" : "", heading(column)));
    table.append(make("tr", "", ...titles));
    for (const record of records) table.append(make("tr", "", ...columns.map((column) => cell(record[column]))));
    width = columns.length;
  } else {
    table.className = "counts";
    if (entries.every(([, value]) => typeof value === "number")) entries.sort((a, b) => b[1] - a[1]);
    for (const [name, value] of entries) table.append(make("tr", "", ...(Array.isArray(part) ? [value] : [name, value]).map(cell)));
  }
  const title = make("h2", key === "unmapped" ? "bad" : "", `${heading(key)} `, make("span", "muted", String(entries.length)));
  return make("section", width > 3 ? "card wide" : "card", title, make("div", "scroll", table));
}

/** The verdict's class, headline and small print. */
function verdict() {
  if (report.verdict) {
    const { errors, warnings } = report.verdict;
    const counts = `${counted(errors, "error")}, ${counted(warnings, "warning")}`;
    return errors ? ["bad", "Failed", counts] : [warnings ? "warn" : "good", "Passed", counts];
  }
  const errors = Number(report.totals.errors);
  const isReplay = "mapping" in report.totals;
  const work = isReplay ? "translated" : "read";
  if (errors) return ["bad", counted(errors, "error"), `Not everything could be ${work}`];
  if (Object.keys(report.totals.unmapped ?? {}).length) return ["warn", "All translated", "Some requests have no row in the mapping"];
  if (isReplay && !report.totals.translated) return ["muted", "Nothing to translate", "No message is a line's signal"];
  return ["good", `All ${work}`, isReplay ? "Every signal has a row in the mapping" : "Every message could be decoded"];
}

function showOverview() {
  document.title = `v5gw ${report.title} ${report.files.join(" ")}`;
  byId("title").textContent = `v5gw ${report.title}`;
  byId("files").textContent = report.files.join(", ");
  const start = report.rows.length ? `${utc(message(0).time).join(" ").slice(0, -7)} UTC · ` : "";
  byId("about").textContent = `${start}v5gw ${report.version}`;
  const [colour, headline, smallPrint] = verdict();
  byId("outcome").classList.add(colour);
  byId("verdict").append(make("b", "", headline), make("span", "", smallPrint));
  const calls = report.calls.filter((call) => call.isCall).length;
  for (const [key, value] of Object.entries({ calls, ...report.totals })) {
    if (!value || key === "errors") continue;
    if (typeof value !== "object") byId("figures").append(make("div", "", make("b", "", plain(value)), value === 1 && key === "calls" ? "call" : label(key)));
    else if (Object.keys(value).length) byId("survey").append(surveyCard(key, value));
  }
  // A wide card would keep the narrow ones from filling their row.
  byId("survey").after(...byId("survey").querySelectorAll(".wide"));
  const { messages, findings: more } = report.omitted;
  const omitted = [messages && counted(messages, "more message"), more && counted(more, "more finding")].filter(Boolean);
  byId("omitted").hidden = omitted.length === 0;
  byId("omitted").textContent = `The page is full, and leaves out ${omitted.join(" and ")}. The totals count them, and --format json prints them.`;
}

/**
 * A frame's number, as a link if its message is on the page.
 * @param {string | undefined} file
 * @param {number | undefined} frame
 * @param {number | undefined} row
 */
function frameLink(file, frame, row) {
  if (frame === undefined) return "";
  const text = `${file ? `${file}, ` : ""}frame ${frame}`;
  if (row === undefined) return text;
  const link = make("a", "", text);
  link.setAttribute("href", `#m${row}`);
  return link;
}

/** @param {Finding} finding */
function explanation(finding) {
  const { related_file: file, related_frame: frame } = finding;
  return make("div", "", finding.message, definitions([
    ["Expected", finding.expected && make("code", "", finding.expected)],
    ["Seen", finding.seen && make("code", "", finding.seen)],
    ["See", frameLink(file, frame, rowOfFrame(file, frame))],
    ["Row", finding.row],
    ["Table", finding.table ? `Table ${finding.table} of H.248.34` : ""],
  ]));
}

/**
 * @param {Finding[]} some
 * @param {number} most
 */
function showFindings(some, most = FINDINGS_AT_ONCE) {
  byId("findings").hidden = findings.length === 0;
  byId("findings-count").textContent = plain(some.length) + (some.length < findings.length ? ` of ${plain(findings.length)}` : "");
  byId("findings-rows").replaceChildren(...some.slice(0, most).map((finding) => {
    const { file, line, column, frame, at, blame = "" } = finding;
    const badge = make("span", `badge ${tone([finding])}`, finding.rule);
    badge.title = finding.severity;
    const place = line === undefined ? frameLink(file, frame, at) : `${file}:${line}:${column}`;
    const cells = [badge, place, lineName(lineOfFinding(finding)), blame === "gateway" ? blame : blame.toUpperCase(), explanation(finding)];
    return make("tr", "", ...cells.map((content) => make("td", "", content)));
  }));
  byId("more").hidden = some.length <= most;
  byId("more").onclick = () => showFindings(some, most * 3);
}
