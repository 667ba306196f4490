use v5gw::config::Config;

use super::Folder;

const TWO_INTERFACES: &str = "\
role: mgc
h248:
  listen: 127.0.0.1:2944
  gateways: [{name: Besançon, address: 127.0.0.1:2954}, {name: msan2, address: 127.0.0.1:2964}]
interfaces:
  - name: north
    id: 7
    gateway: msan2
    links: [cesopsn: {listen: 127.0.0.1:50000, peer: 127.0.0.1:50001}]
    lines: [NORTH]
  - name: south
    id: 8
    version: v5.1
    gateway: msan2
    links: [cesopsn: {listen: 127.0.0.1:50002, peer: 127.0.0.1:50003}]
    lines: [SOUTH]
";
const CSV: &str = "{csv: lines.csv}";
const OTHER: &str = "{ports: 9, terminations: other}";

/// Each line as `interface port termination gateway timeslot`, then each note.
fn load([north, south]: [&str; 2], csv: impl AsRef<[u8]>) -> Result<Vec<String>, String> {
    let folder = Folder::new();
    folder.write("lines.csv", csv);
    let path = folder.write("gw.yaml", TWO_INTERFACES.replace("NORTH", north).replace("SOUTH", south));
    let placed = |error: &v5gw::yaml::Error| {
        let text = format!("{}:{}:{}: {}", error.file, error.at.line, error.at.column, error.message);
        text.replace(folder.path("").to_str().unwrap(), "")
    };
    let config = Config::load(&path).map_err(|error| placed(&error))?;
    let lines = config.lines.iter().filter(|line| line.termination.as_str() != "other").map(|line| {
        let timeslot = line.timeslot.map(|timeslot| format!(" {timeslot}")).unwrap_or_default();
        format!("{} {} {} {}{timeslot}", line.interface, line.port.value(), line.termination, line.gateway)
    });
    Ok(lines.chain(config.notes.iter().map(placed)).collect())
}

#[test]
fn every_export_gives_the_same_lines() {
    let exports = [
        "port,termination,gateway\n17,aln/1,Besançon\n1024,aln/2,\n",
        "Lines of V5 interface 7, exported today\n\nDN;L3 Address;Termination ID;MSAN\n555;17;aln/1;BESANÇON\n;;;\n556;1.024;aln/2;msan2\n",
        "sep=;\n\"Port\";;\n\"TID\";\"Port No.\";\"Gateway name\"\n\"aln/1\";\"17,00\";\"besançon\"\n\"aln/2\";=\"01024\";\"\"",
        "PORT\tREMARK\tTERMINATION\tGW\t\n0x11\t\"two\nlines, 5\"\" wide\"\taln/1\tBesançon\t\n# spare\n1 024\ta;b,c\taln/2\n",
        "| Port | L3_ADDR (dec) | Term | MG |\n|---|---|---|---|\n| 1/1 | 17 | aln/1 | Besançon |\n| Port | L3_ADDR (dec) | Term | MG |\n| 1/2 | 1024 | aln/2 | - |\n",
        "# port, termination, gateway, ts\n '017, \"aln/1\", Besançon, x\n\"1,024\", aln/2, msan2, 4\n",
    ];
    for export in exports {
        assert_eq!(load([CSV, OTHER], export).unwrap(), ["0 17 aln/1 0", "0 1024 aln/2 1"], "{export}");
    }
}

#[test]
fn interfaces_take_their_own_rows_and_what_is_left_is_noted() {
    let csv = "V5 interface,port,timeslot\nNorth,1,\n8,2,5\n007,3,\nsouth,4,\nwest,5,\nwest,6,\nTotal,6\nEND OF LIST\n";
    let expected = [
        "0 1 n/1 1",
        "0 3 n/2 1",
        "1 2 aln/2 1 5",
        "1 4 aln/4 1 1",
        "lines.csv:6:1: no interface `west` takes lines from this file: the row is left out, and so are 1 more",
        "lines.csv:8:1: `Total` is taken as a remark, not a line",
        "lines.csv:9:1: `END OF LIST` is taken as a remark, not a line",
    ];
    assert_eq!(load(["{csv: lines.csv, terminations: 'n/{index+1}'}", CSV], csv).unwrap(), expected);
}

#[test]
fn no_row_is_dropped_in_silence() {
    let csv = "name,port,tid\n#N/A,1,a/1\n####,2,a/2\nTotal Garage,3,a/3\n#Smith,4,a/4\n# spare\n";
    let note = "lines.csv:5:1: `#Smith` is taken as a remark, not a line";
    assert_eq!(load([CSV, OTHER], csv).unwrap(), ["0 1 a/1 1", "0 2 a/2 1", "0 3 a/3 1", note]);
    let error = load([CSV, OTHER], "port\n1\n#REF!\n").unwrap_err();
    assert!(error.starts_with("lines.csv:3:1: the port `#REF!` is not"), "{error}");
}

#[test]
fn columns_may_be_named_or_ignored() {
    let entry = "{csv: lines.csv, columns: {port: Número, termination: port, gateway: ''}}";
    assert_eq!(load([entry, OTHER], "NÚMERO;Port;Gateway\n3;a/1;10.0.0.1\n").unwrap(), ["0 3 a/1 1"]);
}

#[test]
fn faults_have_a_file_a_place_and_a_cause() {
    let cases = [
        ("1,aln/1\n", "lines.csv:0:0: no header has a column such as `port`"),
        ("PK\x03\x04", "lines.csv:0:0: this is a workbook"),
        ("title\nport\n\n", "lines.csv:2:1: no lines follow"),
        ("Port,Port ID\n1,2\n", "lines.csv:1:1: both `Port` and `Port ID` could be the port"),
        ("dn;port\n\n\n\"é;\";1O\n", "lines.csv:4:6: the port `1O` is not a whole number from 0 to 32767"),
        ("port\n32768\n", "lines.csv:2:1: the port `32768` is not"),
        ("port\n1.5\n", "lines.csv:2:1: the port `1.5` is not"),
        ("port\n1.000\n", "lines.csv:2:1: the port `1.000` may have a decimal or a thousands mark"),
        ("port\n1\n2\n1\n", "lines.csv:4:1: port 1 is already used on line 2"),
        ("port,tid\n,aln/1\n", "lines.csv:2:1: this row has no port"),
        ("port,tid\n1,\n", "lines.csv:2:1: this row has no termination"),
        ("port,tid\n1,a\n2,A\n", "lines.csv:3:3: the termination `A` is already used on line 2"),
        ("port,tid\n1,other\n", "gw.yaml:16:38: the termination `other` is already used on line 2 of lines.csv"),
        ("port,mg\n1,msan3\n", "lines.csv:2:3: `h248` has no gateway named `msan3`; did you mean `msan2`?"),
        ("name,port\nSmith, 4,1\n", "lines.csv:2:1: this row has 3 cells and the header 2"),
        ("port,name\n1,\"Smith\n2,Jones\n", "lines.csv:2:1: a quotation mark in this row is never closed"),
        ("port,interface\n1,7\n2,\n", "lines.csv:3:1: this row names no interface"),
        ("port,interface\n1,9\n", "gw.yaml:10:19: no row of lines.csv has the `name` or `id` of this interface"),
    ];
    for (csv, expected) in cases {
        let error = load([CSV, OTHER], csv).unwrap_err();
        assert!(error.starts_with(expected), "{csv:?}: {error}");
    }
    let absent = load(["{csv: absent.csv}", OTHER], "").unwrap_err();
    assert!(absent.starts_with("gw.yaml:10:19: absent.csv: cannot be read"), "{absent}");
}
