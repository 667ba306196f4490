// The list of calls, and the ladder diagram.

/** Items of the list of calls that are no call. */
const ALL_MESSAGES = -1;
const NO_LINE = -2;

/** @param {number} index */
function renderCall(index) {
  if (index < 0) {
    const [name, about] = index === ALL_MESSAGES ? ["All messages", "In the order of the trace"] : ["No line", "Start-up, links and ROOT"];
    return make("div", "call", make("b", "", name), make("small", "", about));
  }
  const { line, rows, direction, digits, isCall } = report.calls[index];
  const own = rows.flatMap((row) => findingsOfRow.get(row) ?? []);
  const what = digits ? `dials ${digits}` : (direction ?? (isCall ? "call" : "no call"));
  const about = `${utc(message(rows[0]).time)[1].slice(0, 8)} · ${what}`;
  const badge = own.length ? make("span", `badge ${tone(own)}`, String(own.length)) : "";
  const name = lineName(report.lines[line]);
  const element = make("div", "call", badge, make("b", isCall ? "" : "muted", name), make("small", "", about));
  element.title = `${name}: ${what}, ${counted(rows.length, "message")}`;
  return element;
}

/** @param {number} index */
function renderRow(index) {
  const { flags, time, frame, summary, error } = message(index);
  const isTranslated = flags & Flag.translated;
  const line = lineOfRow(index);
  const element = make(
    "div",
    `row ${tone(findingsOfRow.get(index) ?? [])}`,
    make("span", "when", isTranslated ? "" : utc(time)[1].slice(0, 12)),
    make("span", "frame", isTranslated ? "" : String(frame)),
    make("span", "who", line?.termination ?? lineName(line)),
  );
  element.classList.toggle("translated", Boolean(isTranslated));
  element.classList.toggle("minor", Boolean(flags & (Flag.repeat | Flag.layer2)));
  element.title = summary;
  if (!(flags & (Flag.v5 | Flag.h248))) {
    element.append(make("span", "remark", error ? `${summary}: ${error}` : summary));
    return element;
  }
  const direction = flags & Flag.up ? "up" : flags & Flag.down ? "down" : "";
  const arrow = make("div", `arrow ${direction}`, make("span", "", brief(summary, line)));
  element.append(make("div", "lane v5", flags & Flag.v5 ? arrow : ""), make("div", "lane h248", flags & Flag.h248 ? arrow : ""));
  return element;
}

/**
 * A summary without the numbers and names that would crowd out its meaning.
 * @param {string} summary
 * @param {Line | undefined} line
 */
function brief(summary, line) {
  const text = summary
    .replace(/ M\(S\)=\d+/, "")
    .replace(/ ref \d+, port \d+,/, "")
    .replace(/^Request \d+(, context \S+)?: /, "")
    .replace(/^Reply \d+(, context \S+)?: /, "Reply: ")
    .replace(/( events [^,;]*?)( (?:no )?signals [^;]*| no signals)$/, "$2,$1");
  const name = line?.termination;
  return name ? text.split(" ").map((word) => (word === name ? "" : word === `${name},` ? "," : word)).join(" ").replace(/ +,/g, ",") : text;
}
