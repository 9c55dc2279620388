//! The rules for `src/` that docs/development.md gives. They do not apply to test code.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// What a module and its submodules contain, each with its file.
#[derive(Default)]
struct Contents {
    /// The first name after the crate's root, in every path that starts there or climbs to it.
    imports: Vec<(String, PathBuf)>,
    /// The same after `std`.
    from_std: Vec<(String, PathBuf)>,
    types: Vec<(String, PathBuf)>,
}

impl Contents {
    fn of_folder(name: &str) -> Self {
        let mut contents = Self::default();
        contents.read(&root().join("src").join(name), 1);
        contents
    }

    /// `module` is the path without `.rs`, and `depth` counts the modules below the crate's root.
    fn read(&mut self, module: &Path, depth: usize) {
        let files = [module.join("lib.rs"), module.join("mod.rs"), module.with_extension("rs")];
        let file = files.into_iter().find(|file| file.exists()).unwrap();
        self.scan(fs::read_to_string(file).unwrap().parse().unwrap(), module, depth);
    }

    fn scan(&mut self, tokens: TokenStream, module: &Path, depth: usize) {
        let tokens = without_tests(tokens);
        let word = |at: usize| tokens.get(at).map_or(String::new(), ToString::to_string);
        let mut supers = 0;
        for (at, token) in tokens.iter().enumerate() {
            if let TokenTree::Group(group) = token {
                let is_module = at >= 2 && word(at - 2) == "mod";
                self.scan(group.stream(), module, depth + usize::from(is_module));
                supers = 0;
                continue;
            }
            let keyword = word(at);
            supers = if keyword == "super" || keyword == ":" { supers } else { 0 };
            supers += usize::from(keyword == "super");
            let is_root = keyword == "crate" || keyword == "super" && supers == depth;
            if is_root && word(at + 1) == ":" {
                let names = first_names(&tokens[at + 3]);
                self.imports.extend(names.into_iter().map(|name| (name, module.into())));
            } else if keyword == "std" && word(at + 1) == ":" {
                let names = first_names(&tokens[at + 3]);
                self.from_std.extend(names.into_iter().map(|name| (name, module.into())));
            } else if keyword == "mod" && word(at + 2) == ";" {
                self.read(&module.join(word(at + 1)), depth + 1);
            } else if ["struct", "enum", "trait"].contains(&&*keyword) && word(at + 1) != "$" {
                self.types.push((word(at + 1), module.into()));
            }
        }
    }

    /// The imports that name no folder in `allowed`.
    fn imports_outside(&self, allowed: &[String]) -> Vec<String> {
        let wrong = self.imports.iter().filter(|(name, _)| !allowed.contains(name));
        wrong.map(|(name, module)| format!("{} uses crate::{name}", module.display())).collect()
    }
}

/// `a` of `a`, and `a` and `c` of `{a::b, c}`.
fn first_names(token: &TokenTree) -> Vec<String> {
    let TokenTree::Group(group) = token else { return vec![token.to_string()] };
    let words: Vec<_> = group.stream().into_iter().map(|token| token.to_string()).collect();
    words.split(|word| word == ",").filter_map(|path| path.first().cloned()).collect()
}

/// Leaves out each item that is marked `#[cfg(test)]`.
fn without_tests(tokens: TokenStream) -> Vec<TokenTree> {
    let (mut kept, mut is_skipping) = (Vec::new(), false);
    for token in tokens {
        let text = token.to_string().replace(' ', "");
        let is_block = matches!(&token, TokenTree::Group(it) if it.delimiter() == Delimiter::Brace);
        if is_skipping || text == "[cfg(test)]" {
            is_skipping = !is_block && text != ";";
        } else {
            kept.push(token);
        }
    }
    kept
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The folders, in the order of the manual's table.
fn folders() -> Vec<String> {
    let page = fs::read_to_string(root().join("docs/development.md")).unwrap();
    let folder = |line: &str| Some(line.strip_prefix("| `")?.split_once("/` |")?.0.to_owned());
    page.lines().filter_map(folder).collect()
}

#[test]
fn the_manual_lists_all_of_src() {
    let entries = fs::read_dir(root().join("src")).unwrap();
    let mut found: Vec<_> =
        entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    let mut listed = [folders(), vec!["lib.rs".into(), "main.rs".into()]].concat();
    found.sort();
    listed.sort();
    assert_eq!(found, listed);
}

#[test]
fn a_folder_imports_only_from_those_above_it() {
    // The first is the core, a crate of its own.
    let folders = &folders()[1..];
    let wrong_in = |at: usize| Contents::of_folder(&folders[at]).imports_outside(&folders[..=at]);
    let wrong: Vec<_> = (0..folders.len()).flat_map(wrong_in).collect();
    assert!(wrong.is_empty(), "these point down, or through lib.rs: {wrong:#?}");
}

#[test]
fn the_core_does_no_input_or_output() {
    let core = Contents::of_folder("core");
    let is_io = |(name, _): &&(String, _)| ["fs", "io", "net", "process", "env"].contains(&&**name);
    assert!(core.from_std.iter().any(|(name, _)| name == "sync"));
    assert_eq!(core.from_std.iter().find(is_io), None);
}

#[test]
fn every_way_of_writing_a_wrong_import_is_found() {
    let source = r#"
        use crate::{support::Error, ros::Node};
        use crate::Scenario;
        use super::sibling::Fine;
        use super::super::cli;
        // crate::comment
        pub(crate) fn f() { println!("crate::text {}", crate::report::NAME); }
        mod inner { use super::super::also_fine; use super::super::super::launch; }
        #[cfg(test)]
        mod tests { use crate::simulation::Simulation; }
        use crate::agent;
    "#;
    let mut contents = Contents::default();
    contents.scan(source.parse().unwrap(), Path::new("m"), 2);
    let expected = ["ros", "Scenario", "cli", "report", "launch", "agent"];
    assert_eq!(
        contents.imports_outside(&["support".into()]),
        expected.map(|name| format!("m uses crate::{name}"))
    );
}

#[test]
fn no_two_types_share_a_name() {
    let mut modules: BTreeMap<String, Vec<PathBuf>> = BTreeMap::new();
    for (name, module) in folders().iter().flat_map(|folder| Contents::of_folder(folder).types) {
        modules.entry(name).or_default().push(module);
    }
    // Each subcommand has its own `Args`, which is always named with its module.
    modules.retain(|name, modules| modules.len() > 1 && name != "Args");
    assert!(modules.is_empty(), "{modules:#?}");
}
