//! The shape of the source: files import each other one way, and the binary knows no decoder.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::support::project_file;

/// A path from a crate's root, such as `["h5", "array"]`.
type Name = Vec<String>;

/// What one file says about the others.
#[derive(Default)]
struct Module {
    /// Each name that `use` brings in, with the path that it stands for.
    aliases: BTreeMap<String, Name>,
    /// The paths that the file itself relies on, as written. A re-export alone is not among them.
    paths: Vec<Name>,
}

/// The files of one crate, by module.
struct Crate(BTreeMap<Name, Module>);

fn rust_files(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(rust_files(&path));
        } else if path.extension().is_some_and(|own| own == "rs") && !path.ends_with("tests.rs") {
            files.push(path);
        }
    }
    files
}

/// Words, `::` and single signs, without comments and inline tests.
fn tokens(source: &str) -> Vec<String> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let mut spaced = String::new();
    for line in code
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"))
    {
        for letter in line.chars() {
            if letter.is_alphanumeric() || letter == '_' {
                spaced.push(letter);
            } else {
                spaced.extend([' ', letter, ' ']);
            }
        }
        spaced.push(' ');
    }
    spaced
        .replace(":  :", "::")
        .split_whitespace()
        .map(str::to_owned)
        .collect()
}

/// Reads a path, or a tree of them in braces, into (local name, path). Returns what follows it.
fn read_tree<'a>(
    mut rest: &'a [String],
    mut path: Name,
    found: &mut Vec<(String, Name)>,
) -> &'a [String] {
    while rest[0] != "{" {
        if rest[0] != "self" || path.is_empty() {
            path.push(rest[0].clone());
        }
        match &rest[1..] {
            [next, ..] if next == "::" => rest = &rest[2..],
            [next, alias, after @ ..] if next == "as" => {
                found.push((alias.clone(), path));
                return after;
            }
            after => {
                found.push((path[path.len() - 1].clone(), path));
                return after;
            }
        }
    }
    while rest[0] != "}" && rest[1] != "}" {
        rest = read_tree(&rest[1..], path.clone(), found);
    }
    &rest[if rest[0] == "}" { 1 } else { 2 }..]
}

impl Module {
    fn parse(source: &str) -> Self {
        let tokens = tokens(source);
        let mut module = Module::default();
        let mut rest = &tokens[..];
        let mut previous = ";";
        let mut words = BTreeSet::new();
        while let [token, next, ..] = rest {
            let mut found = Vec::new();
            if token == "use" && ["pub", ")", ";", "{", "}", "]"].contains(&previous) {
                rest = read_tree(&rest[1..], Name::new(), &mut found);
                for (alias, path) in found {
                    // Traits and globs are used without being named.
                    if !["pub", ")"].contains(&previous) {
                        module.paths.push(path.clone());
                    }
                    module.aliases.insert(alias, path);
                }
            } else if next == "::" {
                words.insert(token);
                rest = read_tree(rest, Name::new(), &mut found);
                module.paths.extend(found.into_iter().map(|(_, path)| path));
            } else {
                if !["mod", ".", "fn"].contains(&previous) && next != ":" {
                    words.insert(token);
                }
                previous = token;
                rest = &rest[1..];
            }
        }
        let used = module
            .aliases
            .iter()
            .filter(|(alias, _)| words.contains(alias));
        module.paths.extend(used.map(|(_, path)| path.clone()));
        module
    }
}

impl Crate {
    fn of_folder(folder: &Path) -> Self {
        let mut modules = BTreeMap::new();
        for file in rust_files(folder) {
            let source = std::fs::read_to_string(&file).unwrap();
            let stem = file.strip_prefix(folder).unwrap().with_extension("");
            let mut name: Name = stem
                .iter()
                .map(|part| part.to_str().unwrap().into())
                .collect();
            if name == ["lib"] || name == ["main"] || stem.ends_with("mod") {
                name.pop();
            }
            modules.insert(name, Module::parse(&source));
        }
        Crate(modules)
    }

    /// The file that defines what a path names, past any re-exports. `None` for another crate.
    fn definer(&self, from: &Name, path: &[String]) -> Option<Name> {
        let mut at = from.clone();
        for (index, part) in path.iter().enumerate() {
            let child = [&at[..], std::slice::from_ref(part)].concat();
            let alias = self.0.get(&at)?.aliases.get(part);
            // A function may have the name of the module that it is re-exported from.
            let alias = alias.filter(|target| target[0] != *part);
            match (part.as_str(), alias) {
                ("crate", _) => at.clear(),
                ("self", _) => {}
                ("super", _) => drop(at.pop()),
                _ if self.0.contains_key(&child) => at = child,
                (_, Some(target)) => {
                    return self.definer(&at, &[target, &path[index + 1..]].concat());
                }
                _ => return (index > 0).then_some(at),
            }
        }
        Some(at)
    }

    fn imports(&self, file: &Name) -> BTreeSet<Name> {
        let paths = self.0[file].paths.iter();
        let definers = paths.filter_map(|path| self.definer(file, path));
        definers.filter(|other| other != file).collect()
    }

    /// The shortest chain of imports from a file back to itself.
    fn circle_through(&self, file: &Name) -> Option<Vec<Name>> {
        let mut chains = std::collections::VecDeque::from([vec![file.clone()]]);
        let mut seen = BTreeSet::new();
        while let Some(chain) = chains.pop_front() {
            for next in self.imports(&chain[chain.len() - 1]) {
                if next == *file {
                    return Some(chain);
                }
                if seen.insert(next.clone()) {
                    chains.push_back([&chain[..], &[next]].concat());
                }
            }
        }
        None
    }

    /// Each circle once, as `a -> b -> a`.
    fn circles(&self) -> BTreeSet<String> {
        let mut circles = BTreeSet::new();
        for mut circle in self.0.keys().filter_map(|file| self.circle_through(file)) {
            let first = (0..circle.len()).min_by_key(|&at| &circle[at]).unwrap();
            circle.rotate_left(first);
            circle.push(circle[0].clone());
            let names: Vec<String> = circle.iter().map(|name| shown(name)).collect();
            circles.insert(names.join(" -> "));
        }
        circles
    }
}

fn shown(name: &[String]) -> String {
    if name.is_empty() { "crate".to_owned() } else { name.join("::") }
}

#[test]
fn a_circle_is_found_through_a_re_export_which_alone_is_none() {
    let circles = |b: &str| {
        let root = "mod a; mod b; pub use a::{A, other as second}; pub use b::B; struct Shared;";
        let modules = [
            (vec![], Module::parse(root)),
            (vec!["a".to_owned()], Module::parse("use crate::{B, Shared};")),
            (vec!["b".to_owned()], Module::parse(b)),
        ];
        Vec::from_iter(Crate(modules.into()).circles())
    };
    assert!(circles("use super::Shared;\n// crate::A\n").is_empty());
    assert_eq!(circles("use super::A;"), ["a -> b -> a"]);
    assert_eq!(circles("fn f() { crate::second(); }"), ["a -> b -> a"]);
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let mut folders = vec!["src".to_owned()];
    for entry in std::fs::read_dir(project_file("crates")).unwrap() {
        folders.push(format!("crates/{}/src", entry.unwrap().file_name().display()));
    }
    let mut found = Vec::new();
    for folder in folders {
        for circle in Crate::of_folder(&project_file(&folder)).circles() {
            found.push(format!("{folder}: {circle}"));
        }
    }
    assert!(found.is_empty(), "move what these files share apart:\n{}", found.join("\n"));
}

#[test]
fn the_binary_names_no_decoder() {
    let is_variant =
        |word: &str| word.starts_with(char::is_uppercase) && word.contains(char::is_lowercase);
    let mut found = Vec::new();
    for file in rust_files(&project_file("src")) {
        for words in tokens(&std::fs::read_to_string(&file).unwrap()).windows(3) {
            let is_imported = ["*", "{"].contains(&words[2].as_str());
            let is_path = ["Decoder", "Body"].contains(&words[0].as_str()) && words[1] == "::";
            if is_path && (is_variant(&words[2]) || is_imported) {
                found.push(format!("{}: {}", file.display(), words.concat()));
            }
        }
    }
    assert!(found.is_empty(), "ask the decoder what it can do:\n{}", found.join("\n"));
}
