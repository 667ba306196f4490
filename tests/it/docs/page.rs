//! Finds the pages of the manual, and the blocks and commands in them.

use std::fs;
use std::path::Path;

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

pub struct Page {
    /// From the top of the repository.
    pub name: String,
    pub text: String,
}

/// A fenced block.
pub struct Block {
    /// As `docs/page.md:12`.
    pub place: String,
    pub language: String,
    /// The name under which the page's commands find it, from `file=NAME`.
    pub file: Option<String>,
    pub text: String,
}

pub struct Command {
    pub line: String,
    /// The output that a `console` block shows.
    pub shown: Vec<String>,
}

pub fn all() -> Vec<Page> {
    let listed = fs::read_dir(Path::new(ROOT).join("docs")).unwrap();
    let names = listed.map(|entry| format!("docs/{}", entry.unwrap().file_name().display()));
    let read = |name: String| Page { text: fs::read_to_string(Path::new(ROOT).join(&name)).unwrap(), name };
    names.chain(["README.md".into()]).filter(|name| name.ends_with(".md")).map(read).collect()
}

impl Page {
    /// Those not marked `ignore`.
    pub fn blocks(&self) -> Vec<Block> {
        let (mut lines, mut blocks) = (self.text.lines().zip(1..), Vec::new());
        while let Some((line, number)) = lines.next() {
            let Some((indent, info)) = line.split_once("```").filter(|(indent, _)| indent.trim().is_empty()) else {
                continue;
            };
            let inside = lines.by_ref().map(|(line, _)| line).take_while(|line| line.trim() != "```");
            let text = inside.map(|line| format!("{}\n", line.strip_prefix(indent).unwrap_or(line))).collect();
            let words: Vec<_> = info.split([' ', ',']).collect();
            if !words.contains(&"ignore") {
                let file = words.iter().find_map(|word| word.strip_prefix("file=")).map(String::from);
                blocks.push(Block { place: format!("{}:{number}", self.name), language: words[0].into(), file, text });
            }
        }
        blocks
    }
}

impl Block {
    pub fn commands(&self) -> Vec<Command> {
        let prompt = match self.language.as_str() {
            "sh" | "bash" | "shell" => "",
            "console" => "$ ",
            _ => return Vec::new(),
        };
        let mut commands = Vec::<Command>::new();
        for line in self.text.replace("\\\n", " ").lines().filter(|line| !line.trim().is_empty()) {
            match line.strip_prefix(prompt) {
                Some(line) => {
                    let line = line.split(" # ").next().unwrap().trim();
                    commands.push(Command { line: line.into(), shown: Vec::new() });
                }
                None => commands.last_mut().expect("a `console` block starts with `$ `").shown.push(line.into()),
            }
        }
        commands
    }
}
