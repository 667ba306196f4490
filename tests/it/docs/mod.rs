//! The manual is true: its commands run, its files load and its links lead somewhere.
//! docs/architecture.md says how to mark a block.

mod commands;
mod page;
mod yaml;

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use page::{Page, ROOT};

/// What is wrong with a page's blocks, and how many commands and files were tried.
fn try_page(page: &Page) -> (Vec<String>, usize) {
    let folder = tempfile::tempdir().unwrap();
    let mut copy = Command::new("cp");
    copy.current_dir(ROOT).args(["-r", "examples", "fixtures", "mappings"]).arg(folder.path());
    assert!(copy.status().unwrap().success());
    let blocks = page.blocks();
    let (mut faults, mut tried) = commands::run(&blocks, folder.path());
    for block in &blocks {
        let outcome = match block.language.as_str() {
            "yaml" => yaml::load(&block.text, folder.path()),
            "" if block.text.contains("v5gw ") => Err("name its language: sh, console or text".into()),
            _ => continue,
        };
        tried += 1;
        faults.extend(outcome.err().map(|cause| format!("{}: {cause}", block.place)));
    }
    (faults, tried)
}

#[test]
fn the_commands_run_and_the_files_load() {
    let pages = page::all();
    // Most of the time goes in waiting for calls.
    let (faults, tried): (Vec<_>, Vec<_>) = std::thread::scope(|scope| {
        let threads = Vec::from_iter(pages.iter().map(|page| scope.spawn(|| try_page(page))));
        threads.into_iter().map(|thread| thread.join().unwrap()).unzip()
    });
    let faults = faults.concat().join("\n\n");
    assert!(faults.is_empty(), "{faults}\n\nMark a block that cannot run with `ignore` after its language.");
    assert!(tried.iter().sum::<usize>() > 30, "{tried:?}");
}

#[test]
fn a_page_that_is_wrong_is_found_out() {
    let blocks = [
        "sh\nv5gw replay absent.pcap",
        "console\n$ v5gw --version\nv6gw ...",
        "yaml file=bad.yaml\nmedia: {echo_tale: 8ms}",
        "sh\nv5gw run bad.yaml",
        "yaml\nextends: h248.35",
        "sh ignore\nv5gw absent",
        "console\n$ cat bad.yaml\nmedia: ... 8ms}",
    ];
    let text = blocks.map(|block| format!("```{block}\n```\n")).concat();
    let (faults, _) = try_page(&Page { name: "page".into(), text });
    let places: Vec<_> = faults.iter().map(|fault| fault.split(": ").next().unwrap()).collect();
    assert_eq!(places, ["page:1", "page:4", "page:11", "page:8", "page:14"], "{faults:#?}");
}

#[test]
fn links_lead_to_files_and_headings() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase();
        words.replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "").replace(' ', "-")
    };
    let mut broken = Vec::new();
    for page in page::all() {
        let own = Path::new(ROOT).join(&page.name);
        let links = page.text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let path = if file.is_empty() { own.clone() } else { own.parent().unwrap().join(file) };
            let has_heading = |text: String| text.lines().any(|line| line.starts_with('#') && anchor(line) == heading);
            if !path.exists() || !(heading.is_empty() || std::fs::read_to_string(path).is_ok_and(has_heading)) {
                broken.push(format!("{}: {link}", page.name));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn every_key_of_the_configuration_is_described() {
    let manual: String = page::all().into_iter().map(|page| page.text.replace("```", "")).collect();
    let code = manual.lines().flat_map(|line| line.split('`').skip(1).step_by(2));
    let words: Vec<_> = code.flat_map(|code| code.split(|c: char| !c.is_alphanumeric() && c != '_')).collect();
    let schema = v5gw::config::schema().to_value();
    let sections = schema["definitions"].as_object().unwrap().values().chain([&schema]);
    let keys = sections
        .filter_map(|section| section.get("properties").and_then(Value::as_object))
        .flat_map(|keys| keys.keys());
    let missing: Vec<_> = keys.filter(|key| !words.contains(&key.as_str())).collect();
    assert!(missing.is_empty(), "{missing:?}");
}
