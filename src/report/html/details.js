// One message in full: its findings, its mapping row, its fields and its bytes.

const BYTES_IN_ROW = 8;

/** @param {string} hex */
function pairs(hex) {
  return hex.match(/../g) ?? [];
}

/** @param {number[]} bytes */
function dump(bytes) {
  const rows = [];
  for (let start = 0; start < bytes.length; start += BYTES_IN_ROW) {
    const some = bytes.slice(start, start + BYTES_IN_ROW);
    const hex = some.map((byte) => byte.toString(16).padStart(2, "0")).join(" ");
    const text = some.map((byte) => (byte >= 32 && byte < 127 ? String.fromCharCode(byte) : ".")).join("");
    rows.push(`${start.toString(16).padStart(4, "0")} ${hex.padEnd(BYTES_IN_ROW * 3)}${text}`);
  }
  return make("pre", "dump", rows.join("\n"));
}

/** @param {number} flags */
function route(flags) {
  if (!(flags & (Flag.v5 | Flag.h248))) return "";
  const [access, core] = flags & Flag.v5 ? ["AN", "LE"] : ["MG", "MGC"];
  if (flags & Flag.up) return `${access} → ${core}`;
  return flags & Flag.down ? `${core} → ${access}` : "not known";
}

/** @param {string} field */
function renderField(field) {
  const [name, value, hex] = field.split("\t");
  return make("tr", "", make("td", "muted", name), make("td", "", value), make("td", "mono", pairs(hex).join(" ")));
}

/**
 * The mapping rows of a message, or of the translations that follow it.
 * @param {number} index
 */
function rulesOf(index) {
  const own = message(index);
  const rules = [own.rule, ...(findingsOfRow.get(index) ?? []).map((finding) => finding.row ?? "")];
  for (let next = index + 1; !(own.flags & Flag.translated) && next < report.rows.length; next++) {
    const { flags, frame, rule } = message(next);
    if (!(flags & Flag.translated)) break;
    if (frame === own.frame) rules.push(rule);
  }
  return new Set(rules.filter(Boolean));
}

/** @param {number | undefined} index */
function showDetails(index) {
  const box = byId("details");
  box.scrollTop = 0;
  if (index === undefined) {
    box.replaceChildren(make("p", "muted", "Click a message for its fields, its bytes and its mapping row."));
    return;
  }
  const { input, frame, time, flags, summary, note, error, place, octets, fields } = message(index);
  const file = report.files.length > 1 ? report.files[input] : undefined;
  const isTranslated = flags & Flag.translated;
  const own = findingsOfRow.get(index) ?? [];
  box.replaceChildren(
    make("h2", "", summary),
    definitions([
      ["Direction", route(flags)],
      ["Line", lineName(lineOfRow(index))],
      ["Time", `${utc(time).join(" ")} UTC`],
      [isTranslated ? "Translation of" : "Captured in", frameLink(file, frame, isTranslated ? rowOfFrame(file, frame) : undefined)],
      ["Carried", place],
      ["Note", note || (flags & Flag.repeat ? "a repeat" : "")],
      ["Error", report.verdict ? error : ""],
    ]),
    ...own.slice(0, FINDINGS_AT_ONCE).map((finding) => make("div", `problem ${tone([finding])}`, make("b", "", finding.rule), explanation(finding))),
  );
  for (const rule of rulesOf(index)) {
    box.append(make("h3", "", "Mapping row"), make("code", "", rule), definitions(report.mappingRows[rule] ?? []));
  }
  const lines = fields.map((field) => report.texts[field]);
  if (lines.length) {
    box.append(make("h3", "", "Fields"), flags & Flag.v5 ? make("table", "", ...lines.map(renderField)) : make("pre", "", lines.join("\n")));
  }
  const bytes = flags & Flag.text ? [...new TextEncoder().encode(octets)] : pairs(octets).map((pair) => parseInt(pair, 16));
  if (bytes.length) box.append(make("h3", "", counted(bytes.length, "byte")), dump(bytes));
}
